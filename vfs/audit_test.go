package vfs_test

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestAuditEvents(t *testing.T) {
	rule := vfstest.Deny("/s/kept", "deleteFile", "addFolder")
	rule.Description = "contracts are kept"
	s := vfstest.NewSite(t, localDisk, fullRights(rule, hiding("/s/secret"), vfstest.Deny("/s/a/b", "addFolder")),
		"s/f", "s/kept/f", "s/secret", "s/link => kept")
	v := s.Sub("alice", "/s").WithProcess(func() int { return 42 })
	var events []vfs.Event
	record := func(e vfs.Event) {
		events = append(events, e)
		s.OK(s.Reload(fullRights(rule, hiding("/s/secret"), vfstest.Deny("/s/a/b", "addFolder")), nil)) // no lock is held
	}
	gives := func(_ error, want ...string) {
		t.Helper()
		var got []string
		for _, e := range events {
			got = append(got, strings.Join(strings.Fields(fmt.Sprintln(e.Allowed, e.Op, e.Path, e.Target, e.Error)), " "))
			if e.User != "alice" || e.PID != 42 || e.Time.IsZero() || e.Reason == "" || strings.Contains(e.Reason, s.Dir) {
				t.Errorf("the event %+v is incomplete", e)
			}
		}
		if events = nil; !slices.Equal(got, want) {
			t.Errorf("the events are %q, want %q", got, want)
		}
	}

	s.SetAudit(record, false)
	gives(vfstest.Err(v.Open("f")))
	gives(vfstest.Err(v.Check(policy.DeleteFile, "kept/f", "")))
	gives(vfstest.Write(v, "f", "x"), "true writeFile /s/f")
	gives(vfstest.Write(v, "new", "x"), "true addFile /s/new")
	gives(v.Rename("new", "link/new"), "true moveFile /s/new /s/kept/new")
	gives(v.Copy("f", "g"), "true copyFile /s/f /s/g")
	gives(vfstest.Err(v.Upload("/", "g", strings.NewReader(""), vfs.Rename)), "true addFile /s/g_01")
	gives(v.MkdirAll("c/d", 0o755), "true addFolder /s/c", "true addFolder /s/c/d")
	gives(v.Remove("c"), "true deleteFolder /s/c directory not empty")
	gives(v.RemoveAll("c"), "true recursivedeleteFolder /s/c")
	gives(v.MkdirAll("a/b", 0o755), "false addFolder /s/a/b permission denied")
	gives(vfstest.Err(v.Stat("secret")), "false stat /s/secret no such file or directory")
	err := v.Remove("link/f")
	if len(events) != 1 || !strings.Contains(events[0].Reason, rule.Description) {
		t.Errorf("the events %+v do not name the rule", events)
	}
	gives(err, "false deleteFile /s/kept/f permission denied")

	s.SetAudit(record, true)
	gives(vfstest.Err(v.Open("f")), "true readFile /s/f")
	gives(vfstest.Err(v.Open("kept")), "true readFolder /s/kept")
	s.SetAudit(nil, true)
	gives(v.Remove("kept/f"))

	hooked := v.WithRefusalHook(record).WithRefusalHook(record)
	gives(hooked.Remove("g"))
	gives(hooked.Remove("kept/f"), "false deleteFile /s/kept/f permission denied", "false deleteFile /s/kept/f permission denied")
}

func TestAHookMayUseTheSystem(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f", "t/a")
	root, names := s.View("root"), []string{"/t/a", "/t/b"}
	s.SetAudit(func(e vfs.Event) {
		if e.User == "alice" {
			s.OK(root.Rename(names[0], names[1]))
			slices.Reverse(names)
		}
	}, false)
	v := s.View("alice")
	s.OK(v.Chmod("/s/f", 0o600))
	s.OK(v.Rename("/s/f", "/s/g"))
	s.OK(v.Remove("/s/g"))
	s.Holds("t/b=t/a")
}

func TestCheckRefusesBadQuestions(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f", "s/d/")
	v := s.View("alice")
	for _, c := range []struct {
		errno        syscall.Errno
		op           policy.Rights
		name, target string
	}{
		{syscall.EINVAL, 0, "/s/f", ""}, {syscall.EINVAL, policy.ReadFile | policy.WriteFile, "/s/f", ""},
		{syscall.EINVAL, policy.Administer << 1, "/s/f", ""}, {syscall.EINVAL, policy.ReadFile, "/s/f", "/s/g"},
		{syscall.EINVAL, policy.MoveFile, "/s/f", ""}, {syscall.EISDIR, policy.ReadFile, "/s/d", ""},
		{syscall.ENOTDIR, policy.CopyFolder, "/s/f", "/s/g"},
	} {
		s.Is(c.errno, vfstest.Err(v.Check(c.op, c.name, c.target)))
	}
}

func TestCheckComponentFollowsReloads(t *testing.T) {
	spec := fullRights()
	s := vfstest.NewSite(t, vfstest.Memory, spec)
	v := s.View("alice")
	for level, want := range map[string]bool{"edit": true, "read": false} {
		spec.ComponentRules = []policy.ComponentRule{{Who: []string{"user:alice"}, Component: "Media::", Instance: "::", Level: level}}
		s.OK(s.Reload(spec, nil))
		if decision, err := v.CheckComponent("Media::", "1::", "edit"); err != nil || decision.Allowed != want {
			t.Errorf("with the level %s: %v, %v", level, decision, err)
		}
	}
}
