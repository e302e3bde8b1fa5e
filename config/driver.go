package config

import (
	"slices"
	"strings"
)

// driverKeys are the keys of a storage that only some drivers take.
var driverKeys = map[string][]string{
	"local":  {"path"},
	"memory": {},
	"s3":     {"endpoint", "bucket", "prefix", "region", "profile", "instance_role", "spool", "timeout"},
	"sftp":   {"host", "user", "path", "key_file", "known_hosts", "host_key", "timeout"},
}

// decodeDriver checks a storage's keys, and notes where its content lies.
func (c *Config) decodeDriver(name string, v value, dir string) {
	driver := "local"
	if field := v.field("driver"); field.written() {
		if driver = field.word(); driverKeys[driver] == nil {
			if driver != "" {
				field.fail("unknown driver %q; the nearest is %q", driver, nearest(driver, sortedKeys(driverKeys)))
			}
			return
		}
	}
	v.only(slices.Concat(storageKeys, driverKeys[driver]), misplacedKeys(v, driver))
	switch driver {
	case "local":
		v.require("path", `a local storage needs its folder; add path = "FOLDER", or driver = "memory"`)
		if written := decodeHostPath(v.field("path")); written != "" {
			c.folders[name] = folder{written, relativeTo(dir, written)}
		}
	case "s3":
		c.remotes[name] = decodeS3(v, dir)
	case "sftp":
		c.remotes[name] = decodeSFTP(v, dir)
	}
}

// misplacedKeys has the messages for secrets, and for the keys of other drivers.
func misplacedKeys(v value, driver string) map[string]string {
	place := map[string]string{"s3": s3Secrets, "sftp": sftpSecrets}[driver]
	if place == "" {
		place = "a " + driver + " storage needs none"
	}
	messages := secretKeys(v, place)
	table, _ := v.raw.(map[string]any)
	for name := range table {
		owners := slices.DeleteFunc(sortedKeys(driverKeys), func(other string) bool { return !slices.Contains(driverKeys[other], name) })
		if len(owners) > 0 {
			messages[name] = `this key is for driver = "` + strings.Join(owners, `" or "`) + `", and the storage's is "` + driver + `"; remove it, or change the driver`
		}
	}
	switch driver {
	case "memory":
		messages["path"] = `a memory storage has no folder and keeps nothing; remove path, or use driver = "local"`
	case "s3":
		messages["path"] = `an S3 storage has no path; for a folder in the bucket, write prefix = "FOLDER"`
		messages["url"] = `an S3 storage has no url; write endpoint = "https://HOST"`
	case "sftp":
		messages["port"] = `the port belongs to the host; write host = "HOST:PORT"`
	}
	return messages
}

func decodeHostPath(v value) string {
	written := v.word()
	if strings.ContainsRune(written, 0) {
		v.fail("a path cannot contain a NUL character; remove it")
	}
	return written
}

// decodeHostFile returns an absolute path, or "" if the key is not written.
func decodeHostFile(v value, dir string) string {
	written := decodeHostPath(v)
	if strings.HasPrefix(written, "~/") {
		v.fail("~ is not expanded; write the whole path, or one relative to this file")
	}
	if written == "" {
		return ""
	}
	return relativeTo(dir, written)
}
