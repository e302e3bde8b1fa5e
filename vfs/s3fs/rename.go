package s3fs

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"syscall"

	"golang.org/x/sync/errgroup"
)

// Rename copies everything before it deletes anything. Whenever it stops, one of the two
// names has the whole entry.
func (s *store) Rename(from, to string, replace bool) error {
	if from == "." || to == "." {
		return syscall.EBUSY
	}
	s.names.Lock()
	defer s.names.Unlock()
	source, err := s.lookUp(from)
	if err != nil {
		return err
	}
	if strings.HasPrefix(to, from+"/") {
		return syscall.EINVAL
	}
	key, err := s.keyOf(to)
	if err != nil {
		return err
	}
	old, err := s.lookUp(to)
	taken := err == nil
	switch {
	case !taken && !errors.Is(err, syscall.ENOENT):
		return err
	case taken && !replace:
		return syscall.EEXIST
	case from == to:
		return nil
	case taken && source.isMarker():
		if err := s.emptyFolder(old); err != nil {
			return err
		}
	case taken && old.isMarker():
		return syscall.EISDIR
	}
	if err := s.keepParent(from); err != nil {
		return err
	}
	if source.isMarker() {
		return s.renameFolder(source, key+"/", taken)
	}
	return s.renameFile(source.key, key, taken)
}

func (s *store) renameFile(from, to string, replace bool) error {
	n, err := s.holdFresh(from)
	defer n.letGo()
	if err == nil {
		err = n.commit() // or a crash would leave a half-saved file in place of a whole one
	}
	if err != nil {
		return err
	}
	old := s.hold(to)
	defer old.letGo()
	copyTo := s.copyAnew
	if replace {
		copyTo = s.copyOver
		old.rescue()
	}
	moved, err := copyTo(n.stored, n.stored.at(to))
	if err != nil {
		return err
	}
	if replace {
		old.orphan()
	}
	if err := s.deleteUnchanged(n.stored); err != nil {
		s.log.Printf("%q in %s was copied to %q, but is left too: %s", from, s.gate.Server, to, whyLeft(err))
		s.setApart([]move{{to: moved}})
		return err
	}
	n.follow(moved)
	return nil
}

// setApart gives copies whose source is left an ID of their own, as far as it can. Else
// mv refuses the two as one file, and diff calls them equal without reading them.
func (s *store) setApart(moves []move) {
	s.eachAfterFailure(moves, func(m *move) error {
		next := m.to.at(m.to.key)
		next.id = newID()
		_, err := s.restate(m.to, next)
		if errors.Is(err, errChanged) {
			return nil
		}
		return err
	})
}

// eachAfterFailure is eachMove for tidying up. One request goes ahead, because those
// beside it would fail at once while the server counts as lost.
func (s *store) eachAfterFailure(moves []move, act func(*move) error) {
	_, _ = s.head(s.probeKey)
	_ = eachMove(moves, act)
}

func whyLeft(err error) string {
	if errors.Is(err, errChanged) {
		return "someone else changed it meanwhile; compare the two"
	}
	return fmt.Sprintf("%v; delete what is left under the old name", err)
}

// move is one object of a folder that is renamed.
type move struct {
	from, to object
	// copied is also true if the answer was lost.
	copied, deleted bool
}

func (s *store) renameFolder(source object, to string, replace bool) error {
	defer s.seen.clear()
	open := s.holdBelow(source.key)
	defer func() {
		for _, n := range open {
			n.letGo()
		}
	}()
	for _, n := range open {
		if err := n.commit(); err != nil {
			return err
		}
	}
	moves, err := s.planMoves(source.key, to)
	if err != nil {
		return err
	}
	// The marker goes first, so that of two who race for the name one has copied nothing.
	top := move{from: source, to: source.at(to)}
	if top.to.size = 0; replace {
		top.to, err = s.put(top.to, nil, condition{})
	} else {
		top.to, err = s.create(top.to, nil)
	}
	if err != nil {
		return err
	}
	if err := eachMove(moves, s.copyMove); err != nil {
		top.copied = !replace
		s.undoMoves(append(moves, top), source.key, to)
		return err
	}
	err = eachMove(moves, func(m *move) error {
		err := s.deleteUnchanged(m.from)
		m.deleted = err == nil
		return err
	})
	if err == nil && source.etag != "" {
		err = s.delete(source.key, condition{})
	}
	var left []string
	var twins []move
	for _, m := range moves {
		if n := open[m.from.key]; n != nil && n.stored.sameContent(m.from) {
			n.follow(m.to)
		} else if !m.deleted && !m.to.isMarker() {
			twins = append(twins, m)
		}
		if !m.deleted {
			left = append(left, m.from.key)
		}
	}
	if err != nil {
		s.log.Printf("%q in %s was copied whole to %q, but %s: %s", source.key, s.gate.Server, to, leftOver(append(left, source.key)), whyLeft(err))
		s.setApart(twins)
	}
	return err
}

// planMoves refuses a folder with keys that no listing shows, since nobody has judged them.
func (s *store) planMoves(from, to string) (moves []move, err error) {
	files := map[string]bool{}
	if err := s.list(from, "", s.pageSize, func(key string) bool {
		if key != from {
			files[key] = true
			moves = append(moves, move{from: object{key: key}, to: object{key: to + key[len(from):]}})
		}
		return true
	}); err != nil {
		return nil, err
	}
	for _, m := range moves {
		shown := validPath(strings.TrimSuffix(m.from.key[len(from):], "/"))
		for above := path.Dir(m.from.key); shown && len(above) >= len(from); above = path.Dir(above) {
			shown = !files[above]
		}
		switch {
		case !shown:
			s.log.Printf("%q in %s cannot be renamed: no path leads to the key %q; rename or delete that with an S3 client", from, s.gate.Server, m.from.key)
			return nil, syscall.EINVAL
		case len(m.to.key) > maxKeyBytes:
			return nil, syscall.ENAMETOOLONG
		}
	}
	if len(to) > maxKeyBytes {
		return nil, syscall.ENAMETOOLONG
	}
	return moves, nil
}

func (s *store) copyMove(m *move) error {
	source, err := s.head(m.from.key)
	if errors.Is(err, syscall.ENOENT) { // another process is at work in the folder
		return syscall.EBUSY
	} else if err != nil {
		return err
	}
	m.from = source
	m.to, err = s.copyAnew(source, source.at(m.to.key))
	m.copied = !errors.Is(err, syscall.EEXIST)
	return err
}

// undoMoves deletes the copies that this rename made, and no object that has changed since.
func (s *store) undoMoves(moves []move, from, to string) {
	s.eachAfterFailure(moves, func(m *move) error {
		if !m.copied {
			return nil
		}
		now, err := s.head(m.to.key)
		if err == nil && now.sameWrite(m.to) {
			err = s.deleteUnchanged(now)
		}
		m.copied = err != nil && !errors.Is(err, syscall.ENOENT)
		return nil
	})
	var left []string
	for _, m := range moves {
		if m.copied {
			left = append(left, m.to.key)
		}
	}
	if left != nil {
		s.log.Printf("%q in %s could not be renamed to %q, and is whole under its old name; of the copies, %s; delete them and try again",
			from, s.gate.Server, to, leftOver(left))
	}
}

func leftOver(keys []string) string {
	const named = 10
	if len(keys) > named {
		return fmt.Sprintf("%q and %d more may be left", keys[:named], len(keys)-named)
	}
	return fmt.Sprintf("%q may be left", keys)
}

// eachMove starts no more once one has failed.
func eachMove(moves []move, act func(*move) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(copies)
	for i := 0; i < len(moves) && failed.Err() == nil; i++ {
		group.Go(func() error { return act(&moves[i]) })
	}
	return group.Wait()
}
