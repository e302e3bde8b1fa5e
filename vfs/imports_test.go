package vfs_test

import (
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// A program that only guards local folders must not pay for the rest.
func TestTheCoreLinksNoFUSEOrSQLOrS3OrSSH(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil {
		vfstest.Lacking(t, "go")
	}
	linkedBy := func(packages ...string) string {
		out, err := exec.Command("go", append([]string{"list", "-deps"}, packages...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("go list: %v\n%s", err, out)
		}
		return "\n" + string(out)
	}
	core, command := linkedBy(".", "./localfs", "../policy"), linkedBy("../cmd/fencefs")
	for _, prefix := range []string{
		"github.com/hanwen/go-fuse", "database/sql", "modernc.org/sqlite", "github.com/jackc/pgx",
		"github.com/minio/minio-go", "github.com/pkg/sftp", "golang.org/x/crypto/ssh",
	} {
		if strings.Contains(core, "\n"+prefix) {
			t.Errorf("vfs, vfs/localfs or policy links %s", prefix)
		}
		if runtime.GOOS == "linux" && !strings.Contains(command, "\n"+prefix) {
			t.Errorf("the command no longer links %s; name what has replaced it", prefix)
		}
	}
}
