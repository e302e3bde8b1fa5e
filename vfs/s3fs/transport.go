package s3fs

import (
	"context"
	"net"
	"net/http"
	"time"
)

// transport ends a request once nothing has moved for the time-out, however large the
// request is, and adds its condition.
type transport struct{ *http.Transport }

func newTransport(timeout time.Duration) transport {
	dialer := &net.Dialer{Timeout: timeout}
	return transport{&http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return impatient{conn, timeout}, nil
		},
		MaxIdleConnsPerHost: 2 * lookups,
		IdleConnTimeout:     timeout / 2, // before an idle connection could pass for a silent one
		DisableCompression:  true,        // an object's bytes are the file, whatever their encoding
	}}
}

// impatient moves both deadlines, because the answer is awaited while the body is still sent.
type impatient struct {
	net.Conn
	timeout time.Duration
}

func (c impatient) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout)) // fails only if Read does
	return c.Conn.Read(p)
}

func (c impatient) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout))
	return c.Conn.Write(p)
}

// condition is a header that minio-go cannot send with every request, nor unquoted.
// The zero value is none.
type condition struct{ header, value string }

var ifAbsent = condition{"If-None-Match", "*"}

type conditionKey struct{}

func (c condition) context() context.Context {
	return context.WithValue(context.Background(), conditionKey{}, c)
}

// unparsedExpires hides Expires from minio-go, which fails on values that HTTP allows, such as 0.
const unparsedExpires = "Fencefs-Expires"

func (t transport) RoundTrip(req *http.Request) (*http.Response, error) {
	// A request for credentials has the same context, but no signature.
	if c, _ := req.Context().Value(conditionKey{}).(condition); c.header != "" && req.Header.Get("Authorization") != "" {
		req = req.Clone(req.Context())
		req.Header.Set(c.header, c.value)
	}
	resp, err := t.Transport.RoundTrip(req)
	if err == nil && resp.Header["Expires"] != nil {
		resp.Header[unparsedExpires] = resp.Header["Expires"]
		resp.Header.Del("Expires")
	}
	return resp, err
}
