package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// sizeUnits are the powers of 1024.
const sizeUnits = "KMGT"

func parseSize(flag, text string) (int64, error) {
	digits, shift := text, 0
	for i, unit := range sizeUnits {
		if rest, found := strings.CutSuffix(strings.ToUpper(text), string(unit)); found {
			digits, shift = rest, 10*(i+1)
		}
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || n < 0 || n >= math.MaxInt64>>shift {
		return 0, misuse("--%s %q is not a size; write bytes, or a whole number with K, M, G or T", flag, text)
	}
	return n << shift, nil
}

func formatSize(bytes float64) string {
	text := fmt.Sprintf("%.0f B", bytes)
	for _, unit := range sizeUnits {
		if bytes /= 1024; bytes >= 1 {
			text = fmt.Sprintf("%.1f %ciB", bytes, unit)
		}
	}
	return text
}
