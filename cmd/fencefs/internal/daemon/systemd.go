package daemon

import (
	"errors"
	"net"
	"os"
	"time"
)

// Notify sends a state such as "READY=1" to systemd, as sd_notify(3) describes.
// Outside a unit of Type=notify it does nothing.
func Notify(state string) error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	if err = conn.SetWriteDeadline(time.Now().Add(5 * time.Second)); err == nil {
		_, err = conn.Write([]byte(state))
	}
	return errors.Join(err, conn.Close())
}
