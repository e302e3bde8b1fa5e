package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

func TestWhatARuleWithholdsHoldsInEitherUnicodeForm(t *testing.T) {
	const c, d = "caf\u00e9", "cafe\u0301"
	for _, name := range list(c, d) {
		mixes := list(c+"/"+c+"/f", c+"/"+d+"/f", d+"/"+c+"/f", d+"/"+d+"/f")
		expectCover(t, deny("/s/"+name+"/"+name, "readFile"), mixes, list(c+"/f", "cafe/cafe/f"))
		expectCover(t, matching(deny("/s", "readFile"), name+"/"+name), mixes, list(c+"/f", "cafe/cafe/f"))
		expectCover(t, stopping(allow("/s/"+name, "none")), list(c, d), list("cafe"))
		expectCover(t, matching(deny("/s", "readFile"), name+",[,{]*.{a,b}"), list(c+",,.a", d+",{x.b"), list(c, d+",x.a"))
		expectCover(t, matching(deny("/s", "readFile"), "*", "!"+name), list("cafe", map[string]string{c: d, d: c}[name]), list(name))
		deep := strings.Repeat(name+"/", 9) + "f"
		expectCover(t, deny("/s/"+deep, "readFile"), list(norm.NFC.String(deep), norm.NFD.String(deep)), list(name))
	}
}

func TestARuleGrantsNothingAtAnotherSpellingOfItsPath(t *testing.T) {
	for _, r := range []policy.Rule{allow("/s/caf\u00e9", "view"), stopping(allow("/s/caf\u00e9", "view"))} {
		alice := aliceIn(t, site(r, deny("/s", "manage")))
		if rightsOn(alice, "/s/caf\u00e9/f") != view || rightsOn(alice, "/s/cafe\u0301/f") != 0 {
			t.Errorf("%+v must grant at its own path alone", r)
		}
	}
}

func TestAccessShowsAnAccentedGlobAsItWasWritten(t *testing.T) {
	access := aliceIn(t, site(matching(deny("/s", "readFile"), "caf\u00e9*"))).Access("/s", true, now)
	if got := fmt.Sprint(access.Exceptions); !strings.Contains(got, "match caf\u00e9*") {
		t.Errorf("the exceptions are %s", got)
	}
}
