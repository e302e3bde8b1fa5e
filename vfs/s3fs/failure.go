package s3fs

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"syscall"

	"github.com/minio/minio-go/v7"
)

// errChanged tells that an object is not the one that a request was meant for.
const errChanged = syscall.ESTALE

// answer is an error from the server, without its message, which can quote credentials.
type answer struct {
	status int
	code   string
}

// errUnfinished stands for a success that lacks what it should hold. S3 can send an
// error after the status 200.
var errUnfinished = answer{http.StatusOK, "InternalError"}

// errIllegalText stands for a whole answer that XML cannot hold. Ceph repeats a name's
// control characters as they are, and one such name must not pass for a lost server.
var errIllegalText = answer{http.StatusOK, "IllegalCharacter"}

func (a answer) Error() string { return fmt.Sprintf("status %d, %.60q", a.status, a.code) }

func withoutMessage(err error) error {
	if response, ok := errors.AsType[minio.ErrorResponse](err); ok {
		return answer{response.StatusCode, response.Code}
	}
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.HasPrefix(syntax.Msg, "illegal character code") {
		return errIllegalText
	}
	return err
}

// passing reports whether the same request could succeed a moment later.
func passing(err error) bool {
	a, answered := errors.AsType[answer](err)
	if !answered {
		return !errors.Is(err, context.Canceled)
	}
	return slices.Contains([]int{
		http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout,
	}, a.status) || slices.Contains([]string{
		"InternalError", "SlowDown", "RequestTimeout", "OperationAborted", "ConditionalRequestConflict",
	}, a.code)
}

var errnos = map[string]syscall.Errno{
	"NoSuchKey":               syscall.ENOENT,
	"NoSuchUpload":            errChanged,
	"PreconditionFailed":      errChanged,
	"InvalidRange":            errChanged,
	"BadDigest":               syscall.EIO,
	"NotImplemented":          syscall.ENOTSUP,
	"KeyTooLongError":         syscall.ENAMETOOLONG,
	"XMinioInvalidObjectName": syscall.EINVAL,
	"EntityTooLarge":          syscall.EFBIG,
	"QuotaExceeded":           syscall.EDQUOT,
	"XMinioStorageFull":       syscall.ENOSPC,
}

func (a answer) advice() string {
	switch {
	case a == errIllegalText:
		return "this server cannot list a name with control characters; use another"
	case a.code == "NoSuchBucket":
		return "create the bucket, or correct its name"
	case a.code == "InvalidObjectState":
		return "restore the object from the archive first"
	case a.status == http.StatusForbidden:
		return "check the credentials, what they may do with the bucket, and this machine's clock"
	}
	return "check the endpoint and the region"
}

// errno logs the cause of an EIO, unless it is the one that was logged last.
func (b *bucket) errno(err error) error {
	if err == nil {
		return nil
	}
	a, answered := errors.AsType[answer](err)
	if errno, known := errnos[a.code]; known {
		return errno
	}
	if last := b.logged.Swap(&a); answered && (last == nil || *last != a) {
		b.log.Printf("%s answers with %v; %s", b.gate.Server, a, a.advice())
	}
	return syscall.EIO
}
