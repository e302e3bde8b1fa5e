package config

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"
)

func TestImportTYPO3StopsAtEncodedTSconfig(t *testing.T) {
	inHex, inBase64 := hex.EncodeToString([]byte(noDelete)), base64.StdEncoding.EncodeToString([]byte(noDelete))
	for _, cell := range []string{"0x" + inHex, `\x` + inHex, inBase64, "base64:type252:" + inBase64, `{"type":"Buffer","data":[112]}`} {
		site := plainTYPO3()
		site.groups[0]["TSconfig"] = cell
		if _, err := site.convert(t); err == nil || !strings.Contains(err.Error(), "export the column as text") {
			t.Errorf("%s: got %v, want a stop", cell, err)
		}
	}
	for _, cell := range []string{noDelete, strings.Repeat("/", 40)} {
		site := plainTYPO3()
		site.groups[0]["TSconfig"] = cell
		site.load(t)
	}
}

func TestImportTYPO3TrimsFlagsAsPHPDoes(t *testing.T) {
	site := plainTYPO3()
	site.groups[0]["file_permissions"] = " readFile\t,writeFile\u00a0"
	if _, result := site.load(t); !strings.Contains(result.TOML, "readFile = true") || strings.Contains(result.TOML, "writeFile = true") {
		t.Errorf("want readFile alone, got\n%s", result.TOML)
	}
}
