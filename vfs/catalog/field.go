package catalog

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// field points to one member of a row. Its stored form, in a column as in the
// change log, is an int64, a string or a []byte.
type field interface {
	sql.Scanner
	stored() driver.Value
}

type (
	number  int64
	flag    bool
	text    string
	blob    string
	rights  policy.Rights // by name, so that the constants are free to change
	instant time.Time     // Unix seconds, a point and nine digits of nanoseconds; "" for none
)

func (n *number) stored() driver.Value { return int64(*n) }
func (t *text) stored() driver.Value   { return string(*t) }
func (b *blob) stored() driver.Value   { return []byte(*b) }
func (r *rights) stored() driver.Value { return policy.Rights(*r).String() }

func (f *flag) stored() driver.Value {
	if *f {
		return int64(1)
	}
	return int64(0)
}

func (i *instant) stored() driver.Value {
	t := time.Time(*i)
	if t.IsZero() {
		return ""
	}
	return fmt.Sprintf("%d.%09d", t.Unix(), t.Nanosecond())
}

func (n *number) Scan(src any) error {
	value, ok := src.(int64)
	if !ok {
		return damaged("a number is of another type")
	}
	*n = number(value)
	return nil
}

func (f *flag) Scan(src any) error {
	value, ok := src.(int64)
	if !ok || value&^1 != 0 {
		return damaged("a flag is neither 0 nor 1")
	}
	*f = value == 1
	return nil
}

func (t *text) Scan(src any) error {
	switch value := src.(type) {
	case string:
		*t = text(value)
	case []byte:
		*t = text(value)
	default:
		return damaged("a text is of another type")
	}
	return nil
}

func (b *blob) Scan(src any) error { return (*text)(b).Scan(src) }

func (r *rights) Scan(src any) error {
	var names text
	if err := names.Scan(src); err != nil {
		return err
	}
	if (*policy.Rights)(r).UnmarshalText([]byte(names)) != nil {
		return damaged("a rule names an unknown right")
	}
	return nil
}

func (i *instant) Scan(src any) error {
	var written text
	if err := written.Scan(src); err != nil || written == "" {
		*i = instant{}
		return err
	}
	var seconds, nanoseconds int64
	_, err := fmt.Sscanf(string(written), "%d.%d", &seconds, &nanoseconds)
	*i = instant(time.Unix(seconds, nanoseconds).UTC())
	if err != nil || i.stored() != string(written) {
		return damaged("a row has a malformed date")
	}
	return nil
}
