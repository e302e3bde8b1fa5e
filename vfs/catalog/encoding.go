package catalog

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// A list of changes is, for each: its table's tag, its Delete flag, and its fields.
// An intent is its path, its Appears flag, and a list of changes. Parked intents
// are one field each. A field is one of these marks and a signed varint, which for
// bytes is their count.
const (
	numberMark = 'n'
	bytesMark  = 'b'
)

var errEncoding = damaged("a stored change is malformed")

func appendChanges(b []byte, changes []engine.Change) ([]byte, error) {
	var buffer []field
	for i := range changes {
		t, fields, err := rowOf(changes[i], buffer)
		if err != nil {
			return nil, err
		}
		b = appendFields(append(b, t.tag), (*flag)(&changes[i].Delete))
		b, buffer = appendFields(b, fields...), fields
	}
	return b, nil
}

// encodeIntent gives no bytes for no intent.
func encodeIntent(intent *ledger.Intent) ([]byte, error) {
	if intent == nil {
		return []byte{}, nil
	}
	return appendChanges(appendFields(nil, (*blob)(&intent.Path), (*flag)(&intent.Appears)), intent.Changes)
}

func encodeParked(parked []ledger.Intent) ([]byte, error) {
	b := []byte{}
	for i := range parked {
		encoded, err := encodeIntent(&parked[i])
		if err != nil {
			return nil, err
		}
		b = appendFields(b, new(blob(encoded)))
	}
	return b, nil
}

func appendFields(b []byte, fields ...field) []byte {
	for _, f := range fields {
		switch value := f.stored().(type) {
		case int64:
			b = binary.AppendVarint(append(b, numberMark), value)
		case string:
			b = append(binary.AppendVarint(append(b, bytesMark), int64(len(value))), value...)
		case []byte:
			b = append(binary.AppendVarint(append(b, bytesMark), int64(len(value))), value...)
		}
	}
	return b
}

// decodeChanges appends to changes.
func decodeChanges(changes []engine.Change, b []byte) ([]engine.Change, error) {
	var fields []field
	for len(b) > 0 {
		kind := slices.IndexFunc(tables, func(t *table) bool { return t.tag == b[0] })
		if kind < 0 {
			return nil, errEncoding
		}
		changes = append(changes, tables[kind].blank())
		c := &changes[len(changes)-1]
		fields = tables[kind].fields(append(fields[:0], (*flag)(&c.Delete)), *c)
		var err error
		if b, err = decodeFields(b[1:], fields...); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

func decodeIntent(b []byte) (*ledger.Intent, error) {
	if len(b) == 0 {
		return nil, nil
	}
	intent := new(ledger.Intent)
	b, err := decodeFields(b, (*blob)(&intent.Path), (*flag)(&intent.Appears))
	if err != nil {
		return nil, err
	}
	intent.Changes, err = decodeChanges(nil, b)
	return intent, err
}

func decodeParked(b []byte) (parked []ledger.Intent, err error) {
	for len(b) > 0 {
		var encoded blob
		if b, err = decodeFields(b, &encoded); err != nil {
			return nil, err
		}
		intent, err := decodeIntent([]byte(encoded))
		if err != nil || intent == nil {
			return nil, cmp.Or(err, errEncoding)
		}
		parked = append(parked, *intent)
	}
	return parked, nil
}

func decodeFields(b []byte, fields ...field) (rest []byte, err error) {
	for _, f := range fields {
		if len(b) == 0 {
			return nil, errEncoding
		}
		mark := b[0]
		n, size := binary.Varint(b[1:])
		if size <= 0 {
			return nil, errEncoding
		}
		switch b = b[1+size:]; {
		case mark == numberMark:
			err = f.Scan(n)
		case mark == bytesMark && n >= 0 && n <= int64(len(b)):
			err, b = f.Scan(b[:n]), b[n:]
		default:
			err = errEncoding
		}
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}
