package policy

// Access is what one user may do with a file, or with a folder and the files in it.
// In its reasons, Right can be a set of several rights.
type Access struct {
	// Rights are those held. On a file, they are only those that apply to files.
	Rights Rights
	// Level names a level that has exactly those rights, if there is one.
	Level string
	// Reasons tell how each right was decided.
	Reasons []Reason
	// Refused are held rights whose operation is refused all the same, whatever its target.
	Refused []Reason
	// Exceptions tell where rights can be otherwise: on some entries inside, or later.
	// They leave out paths below that a mount, rule or share names.
	Exceptions []Reason
}
