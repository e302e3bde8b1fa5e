package driver

import (
	"io/fs"
	"testing"
)

func TestModeBits(t *testing.T) {
	for bits, mode := range map[uint32]fs.FileMode{
		0: 0, 0o640: 0o640, 0o4755: fs.ModeSetuid | 0o755, 0o2070: fs.ModeSetgid | 0o070, 0o1777: fs.ModeSticky | 0o777,
	} {
		if got := UnixMode(mode | fs.ModeDir); got != bits {
			t.Errorf("%v is %#o, want %#o", mode, got, bits)
		}
		if got := GoMode(bits | 0o040000); got != mode {
			t.Errorf("%#o is %v, want %v", bits, got, mode)
		}
	}
}
