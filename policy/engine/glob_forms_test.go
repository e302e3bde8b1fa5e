package engine_test

import (
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const composed, decomposed = "caf\u00e9", "cafe\u0301"

func TestAnExceptionSparesNoOtherWordOnceDecomposed(t *testing.T) {
	expectCover(t, matching(deny("/s", "readFile"), "*", "!하*"), list("한국", norm.NFD.String("한국")), list("하늘"))
}

func TestAGlobGrantsNothingInAnotherUnicodeForm(t *testing.T) {
	denying := allow("/s", "view")
	denying.Deny = list("deleteFile")
	for _, r := range []policy.Rule{allow("/s", "view"), stopping(allow("/s", "view")), denying} {
		alice := aliceIn(t, site(matching(r, composed), deny("/s", "manage")))
		if rightsOn(alice, "/s/"+composed+"/f") != view || rightsOn(alice, "/s/"+decomposed+"/f") != 0 {
			t.Errorf("%+v must grant on the form that is written alone", r)
		}
		alice = aliceIn(t, site(matching(r, "*", "!"+composed), deny("/s", "manage")))
		if rightsOn(alice, "/s/cafe") != view || rightsOn(alice, "/s/"+composed)|rightsOn(alice, "/s/"+decomposed) != 0 {
			t.Errorf("%+v must make its exception in both forms", r)
		}
	}
	expectCover(t, matching(stopping(allow("/s", "view")), composed), list(decomposed), list(composed))
}

func TestCompareMissesNoGainInEitherUnicodeForm(t *testing.T) {
	capped := func(glob string) policy.Spec { return site(matching(stopping(allow("/s", "view")), glob)) }
	names := policy.Storage{DenyNames: list("\u00e9", "?\u00e9")}
	hidden := scoped(matching(deny("/s", "readFile"), "*\u00e9"), policy.Self)
	for gained, specs := range map[string][2]policy.Spec{
		"/s/" + decomposed:        {capped(composed), capped(decomposed)},
		"/s/" + decomposed + "/x": {capped(composed + "/x"), capped(decomposed + "/x")},
		"/s/" + composed:          {withStorage(site(hidden), names), withStorage(site(), names)},
	} {
		if rightsOn(aliceIn(t, specs[0]), gained).Has(policy.ReadFile) || !rightsOn(aliceIn(t, specs[1]), gained).Has(policy.ReadFile) {
			t.Fatalf("%+q is no gain", gained)
		}
		found := false
		for _, d := range engine.Compare(compile(t, specs[0]), compile(t, specs[1]), now) {
			found = found || d.Gains.Has(policy.ReadFile)
		}
		if !found {
			t.Errorf("the gain on %+q is missed", gained)
		}
	}
}
