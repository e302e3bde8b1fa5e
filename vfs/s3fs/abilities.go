package s3fs

import (
	"crypto/rand"
	"errors"
	"syscall"
)

// abilities are the conditions that a server honours. Many ignore some without a word,
// so the only way to know is to try.
type abilities struct {
	// exclusive is If-None-Match on a put. Nothing is created without it.
	exclusive bool
	// guardsPuts is If-Match on a put, whose ETag some servers want without quotes.
	guardsPuts, bareTags bool
	// guardsCopies is both conditions on a copy, and at the end of a multipart upload.
	guardsCopies  bool
	guardsDeletes bool
}

func (a *abilities) ifStill(o object) condition {
	if a.bareTags {
		return condition{"If-Match", o.etag}
	}
	return condition{"If-Match", `"` + o.etag + `"`}
}

func (c condition) provided(honoured bool) condition {
	if !honoured {
		return condition{}
	}
	return c
}

// probed fails with ENOTSUP for a server on which two creators could both win.
func (b *bucket) probed() (*abilities, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.abilities == nil {
		found, err := b.probe()
		if err != nil {
			return nil, err
		}
		if b.abilities = found; !found.exclusive {
			b.log.Printf("%s does not honour If-None-Match, so a new file could overwrite another, and nothing is written; "+
				"upgrade the server, or set read_only = true", b.gate.Server)
		}
	}
	if !b.abilities.exclusive {
		return nil, syscall.ENOTSUP
	}
	return b.abilities, nil
}

func (b *bucket) probe() (*abilities, error) {
	o, err := b.put(newObject(b.probeKey+"-"+rand.Text(), fileMode), nil, condition{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = b.delete(o.key, condition{}) }() // what is left is invisible
	// refused tells whether the condition of a request, which does not hold, stopped it.
	refused := func(_ object, outcome error) bool {
		if outcome != nil && !errors.Is(outcome, errChanged) && !errors.Is(outcome, syscall.ENOTSUP) {
			err = outcome
		}
		return errors.Is(outcome, errChanged)
	}
	a, other := &abilities{}, object{etag: "0123456789abcdef0123456789abcdef"}
	a.exclusive = refused(b.put(o.at(o.key), nil, ifAbsent))
	if a.guardsPuts = refused(b.put(o.at(o.key), nil, a.ifStill(other))); a.guardsPuts {
		if o, err = b.head(o.key); err != nil {
			return nil, err
		}
		if a.bareTags = refused(b.put(o.at(o.key), nil, a.ifStill(o))); a.bareTags {
			a.guardsPuts = !refused(b.put(o.at(o.key), nil, a.ifStill(o)))
		}
	}
	source, failed := b.head(o.key)
	if failed != nil {
		return nil, failed
	}
	a.guardsCopies = a.guardsPuts && refused(b.copyWhole(source, o.at(o.key), ifAbsent))
	a.guardsDeletes = a.guardsPuts && refused(o, b.delete(o.key, a.ifStill(other)))
	return a, err
}
