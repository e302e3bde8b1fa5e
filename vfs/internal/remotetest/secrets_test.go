//go:build linux

package remotetest

import (
	"net/url"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

// Every host checks its output for secrets. This test provokes the messages that
// come closest to one: those about wrong and misplaced credentials.
func TestNoSecretInComplaintsAboutCredentials(t *testing.T) {
	t.Parallel()
	const misplaced = "c0rrect-h0rse-battery"
	s3, sftp, db := newS3(t), newSFTP(t), loopback.Postgres(t)
	complains := func(h *host, script string) {
		h.Helper()
		h.secrets = append(h.secrets, misplaced)
		h.try("fencefs validate")
		h.try("fencefs validate --json")
		if said, status := h.try(script); status == 0 || said == "" {
			h.Errorf("%s\nended with status %d, want a complaint:\n%s", script, status, said)
		}
	}
	const list = "fencefs --as alice ls /s"

	h := newHost(t, people).with("s", s3, "sharing = true").withCatalog(db)
	h.sh(list)
	complains(h, "PGPASSWORD="+misplaced+" "+list)

	address, err := url.Parse(db.URL)
	must(t, err)
	address.User = url.UserPassword(address.User.Username(), misplaced)
	h = newHost(t, people).with("s", s3, "sharing = true")
	h.configure("[catalog]\nurl = '" + address.String() + "'")
	complains(h, list)

	inEndpoint := *s3
	inEndpoint.keys = strings.Replace(s3.keys, "http://", "http://key:"+misplaced+"@", 1)
	complains(newHost(t, people).with("s", &inEndpoint), list)
	complains(newHost(t, people).with("s", s3, "secret_key = '"+misplaced+"'"), list)

	h = newHost(t, people).with("s", s3)
	h.write(".aws/credentials", "[default\naws_secret_access_key "+misplaced+"\n")
	complains(h, "unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY; "+list)

	h = newHost(t, people).with("s", sftp)
	h.sh(list)
	h.sh(`sed -i '$d' "$(sed -n 's/^key_file = "\(.*\)"/\1/p' fencefs.toml)"`)
	complains(h, list)
}
