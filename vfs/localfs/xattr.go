//go:build linux || darwin

package localfs

import (
	"errors"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

var _ driver.Attributes = (*disk)(nil)

func (d *disk) withOpen(name string, act func(fd int) error) error {
	fd, err := d.openBeneath(name, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	defer closeQuietly(fd)
	return again(func() error { return act(fd) })
}

// fetch calls get with a small buffer, and then with the largest that Linux fills.
func (d *disk) fetch(name string, get func(fd int, buffer []byte) (int, error)) (value []byte, err error) {
	err = d.withOpen(name, func(fd int) error {
		value = make([]byte, 256)
		n, err := get(fd, value)
		if errors.Is(err, unix.ERANGE) {
			value = make([]byte, 64<<10)
			n, err = get(fd, value)
		}
		value = value[:max(n, 0)]
		return err
	})
	return value, err
}

func (d *disk) Attribute(name, key string) ([]byte, error) {
	return d.fetch(name, func(fd int, buffer []byte) (int, error) { return unix.Fgetxattr(fd, key, buffer) })
}

func (d *disk) AttributeKeys(name string) ([]string, error) {
	keys, err := d.fetch(name, unix.Flistxattr)
	return strings.FieldsFunc(string(keys), func(r rune) bool { return r == 0 }), err
}

func (d *disk) SetAttribute(name, key string, value []byte, flags int) error {
	return d.withOpen(name, func(fd int) error { return unix.Fsetxattr(fd, key, value, flags) })
}

func (d *disk) RemoveAttribute(name, key string) error {
	return d.withOpen(name, func(fd int) error { return unix.Fremovexattr(fd, key) })
}
