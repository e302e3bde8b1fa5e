package rows

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// Row is one row of a table. A column that the table lacks reads as NULL.
type Row struct {
	// Source is where the row starts.
	Source policy.Source

	table *Table
	cells []cell
}

func (r Row) cell(column string) cell {
	if i, ok := r.table.columns[columnKey(column)]; ok {
		return r.cells[i]
	}
	return cell{null: true}
}

// Null tells whether the cell is NULL. Most CSV writers save NULL as empty text.
func (r Row) Null(column string) bool { return r.cell(column).null }

// Text returns the cell untrimmed, with \n line ends. NULL is empty.
func (r Row) Text(column string) string {
	return strings.ReplaceAll(r.cell(column).text, "\r\n", "\n")
}

// Blank tells whether the cell is NULL or holds only white space.
func (r Row) Blank(column string) bool { return strings.TrimSpace(r.cell(column).text) == "" }

// Problem returns a remark on a cell, or on the row if column is empty.
func (r Row) Problem(column, format string, args ...any) policy.Problem {
	return policy.Problem{Source: r.Source, Key: column, Message: fmt.Sprintf(format, args...)}
}

func (r Row) fail(column, format string, args ...any) error {
	return policy.Problems{r.Problem(column, format, args...)}
}

// Int returns a whole number, such as 12, "12" or 12.0. A blank cell is an
// error, because 0 means something; ask [Row.Blank] first where it is allowed.
func (r Row) Int(column string) (int64, error) {
	s := strings.TrimSpace(r.cell(column).text)
	if s == "" {
		return 0, r.fail(column, "the cell is empty or NULL; a whole number belongs here")
	}
	n, err := wholeNumber(withoutExponent(s))
	if err != nil {
		return 0, r.fail(column, "%s is not a whole number; write it in plain digits, or export the table again", Show(s))
	}
	return n, nil
}

var exponent = regexp.MustCompile(`^(-?\d)(?:\.(\d+))?[eE]\+?(\d+)$`)

// withoutExponent writes out 1.25E+02, and leaves 1.2E+05, which may have lost digits.
func withoutExponent(s string) string {
	if parts := exponent.FindStringSubmatch(s); parts != nil {
		if shift, err := strconv.Atoi(parts[3]); err == nil && shift <= len(parts[2]) && strings.Trim(parts[2][shift:], "0") == "" {
			return parts[1] + parts[2][:shift]
		}
	}
	return s
}

// wholeNumber does not take 1.000, which is a thousand in much of Europe.
func wholeNumber(s string) (int64, error) {
	return strconv.ParseInt(strings.TrimSuffix(s, ".0"), 10, 64)
}

// Bool reads 1 and 0, true and false, or PostgreSQL's t and f. A blank cell is an error.
func (r Row) Bool(column string) (bool, error) {
	s := strings.TrimSpace(r.cell(column).text)
	switch strings.ToLower(s) {
	case "1", "1.0", "true", "t":
		return true, nil
	case "0", "0.0", "false", "f":
		return false, nil
	}
	return false, r.fail(column, "%s is neither 1 nor 0; write one of them", Show(s))
}

var decimal = regexp.MustCompile(`^\d+(\.\d+)+$|^[\d.,]+[eE][+-]?\d+$`)

// Ints returns a list of whole numbers between commas, such as 1,2. A blank cell is an empty list.
func (r Row) Ints(column string) ([]int64, error) {
	s := strings.TrimSpace(r.cell(column).text)
	var list []int64
	for part := range strings.SplitSeq(s, ",") {
		if part = strings.TrimSpace(part); part == "" {
			continue
		}
		n, err := wholeNumber(part)
		switch {
		case err == nil:
			list = append(list, n)
		case decimal.MatchString(s):
			return nil, r.fail(column, "%s looks like a list such as 1,2 that a spreadsheet took for a number; export the table again, or open this column as text", Show(s))
		default:
			return nil, r.fail(column, "%s is not a list of whole numbers; write it like 1,2", Show(s))
		}
	}
	return list, nil
}
