package config

import (
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"
)

// Where secrets go instead.
const (
	s3Secrets       = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in the environment, or use the AWS credentials file"
	sftpSecrets     = "log in with the path of a key in key_file, or with the agent at SSH_AUTH_SOCK"
	postgresSecrets = "set PGPASSWORD in the environment, or use a password file (PGPASSFILE, else ~/.pgpass)"
)

const secretWords = `secret|passw|passphrase|token|credential|(access|private|api)[_-]?key`

var (
	secretKey = regexp.MustCompile(`(?i)` + secretWords + `|^(pass|pwd|key)$`)
	// secretLine also fits a URL, which may have a password in it.
	secretLine = regexp.MustCompile(`(?i)(` + secretWords + `|\b(pass|pwd|key|url|endpoint|host)\b)[\w"' \t-]*[=:]|://|PRIVATE KEY`)
)

func noSecrets(place string) string { return "secrets do not go in this file; " + place }

// secretKeys has a message for each key of a table that is named like a secret.
func secretKeys(v value, place string) map[string]string {
	messages := map[string]string{}
	table, _ := v.raw.(map[string]any)
	for name := range table {
		if secretKey.MatchString(name) {
			messages[name] = noSecrets(place)
		}
	}
	return messages
}

// syntaxMessage leaves out the parser's words where they could quote a secret.
func syntaxMessage(text string, syntax toml.ParseError) string {
	// The key covers a value that began on an earlier line.
	suspect, number := syntax.LastKey[strings.LastIndexByte(syntax.LastKey, '.')+1:]+"=", 0
	for line := range strings.Lines(text) {
		if number++; number == syntax.Position.Line {
			suspect += line
			break
		}
	}
	if secretLine.MatchString(suspect) {
		return "invalid TOML, not quoted since it may hold a secret; write key = \"value\", and keep secrets in the environment or in files of their own"
	}
	return "invalid TOML: " + printable(syntax.Message) + typingHint(suspect)
}
