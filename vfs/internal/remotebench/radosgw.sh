#!/bin/sh
# Starts or stops a one-node Ceph with an S3 gateway, for tests and benchmarks. It needs Debian's
# ceph-mon, ceph-osd and radosgw, listens on 127.0.0.1 only, and keeps everything in FOLDER.
# Its keys are fixed and its daemons ask for no login: store nothing of value in it.
#
#	export FENCEFS_TEST_S3=$(radosgw.sh start FOLDER)
#	radosgw.sh stop FOLDER
set -eu

usage() {
	echo "usage: [S3_PORT=7480] [MON_PORT=3300] $0 start|stop FOLDER" >&2
	exit 2
}
[ $# = 2 ] || usage
dir=$(realpath -m "$2")
port=${S3_PORT:-7480}
mon=v2:127.0.0.1:${MON_PORT:-3300}
key=fencefs-test
secret=fencefs-test-secret-key
export CEPH_CONF="$dir/ceph.conf"

stop() {
	for name in client.rgw osd.0 mon.a; do
		pid=$(cat "$dir/$name.pid" 2>/dev/null) || continue
		# A stale file may name another process by now.
		grep -qzxF "$CEPH_CONF" "/proc/$pid/cmdline" 2>/dev/null || continue
		kill "$pid"
		while grep -qzxF "$CEPH_CONF" "/proc/$pid/cmdline" 2>/dev/null; do sleep 0.2; done
	done
}

start() {
	if [ -n "$(ls -A "$dir" 2>/dev/null)" ]; then
		echo "$dir is not empty: stop what runs there, and remove it" >&2
		exit 1
	fi
	mkdir -p "$dir/mon" "$dir/osd" "$dir/rgw"
	trap '[ $? = 0 ] || { echo "Ceph did not start: see the logs in $dir" >&2; stop; }' EXIT
	cluster=$(cat /proc/sys/kernel/random/uuid)
	disk=$(cat /proc/sys/kernel/random/uuid)
	cat >"$CEPH_CONF" <<CONF
[global]
fsid = $cluster
mon host = [$mon]
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
# The gateway would ask for encryption, which needs a login.
ms mon client mode = crc
run dir = $dir
crash dir = $dir/crash
log file = $dir/\$name.log
mon cluster log file = $dir/cluster.log
admin socket = $dir/\$name.asok
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 4
osd crush chooseleaf type = 0
[mon]
mon data = $dir/mon
[osd]
osd data = $dir/osd
osd memory target = 1G
bluestore block create = true
bluestore block size = 30G
[client.rgw]
rgw data = $dir/rgw
rgw frontends = beast endpoint=127.0.0.1:$port tcp_nodelay=1
rgw enable apis = s3
rgw thread pool size = 64
# Give the space of deleted objects back soon; by default that takes hours.
rgw gc obj min wait = 30
rgw gc processor period = 60
CONF
	monmaptool --create --fsid "$cluster" --addv a "[$mon]" "$dir/monmap"
	ceph-mon -c "$CEPH_CONF" -i a --mkfs --monmap "$dir/monmap"
	ceph-mon -c "$CEPH_CONF" -i a --pid-file "$dir/mon.a.pid"
	timeout 60 ceph osd new "$disk"
	ceph-osd -c "$CEPH_CONF" -i 0 --mkfs --osd-uuid "$disk"
	ceph-osd -c "$CEPH_CONF" -i 0 --pid-file "$dir/osd.0.pid"
	timeout 120 radosgw-admin user create --uid "$key" --display-name "$key" --access-key "$key" --secret-key "$secret" \
		--max-buckets 0 >/dev/null
	timeout 60 radosgw -c "$CEPH_CONF" -n client.rgw --pid-file "$dir/client.rgw.pid"
	curl -fsS --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused -o /dev/null "http://127.0.0.1:$port/"
}

case $1 in
start)
	start >&2
	echo "http://$key:$secret@127.0.0.1:$port"
	;;
stop) stop ;;
*) usage ;;
esac
