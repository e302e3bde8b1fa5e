package ledger

// Sealed carries a [Store] through code that must not call it. vfs.Catalog is defined
// as this type, so that it has none of these methods and only vfs can convert it back.
type Sealed struct{ store Store }

// Seal wraps store.
func Seal(store Store) *Sealed { return &Sealed{store} }

// Store returns what was sealed, and nil for nil.
func (s *Sealed) Store() Store {
	if s == nil {
		return nil
	}
	return s.store
}
