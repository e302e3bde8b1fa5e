package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// listedPackage is what go list says of a package.
type listedPackage struct {
	ImportPath, Dir string
	GoFiles         []string
	ImportMap       map[string]string
	DepOnly         bool
}

type importer func(path string) *types.Package

func (i importer) Import(path string) (*types.Package, error) { return i(path), nil }

// Building for another system compiles every dependency again, which takes minutes.
// Checking the types against their declarations finds the same faults in seconds.
func TestTheModuleIsWellTypedOnOtherSystems(t *testing.T) {
	t.Parallel()
	for system, arch := range map[string]string{"darwin": "arm64", "windows": "amd64"} {
		list := exec.Command("go", "list", "-deps", "-json=ImportPath,Dir,GoFiles,ImportMap,DepOnly", "../../...")
		list.Env, list.Stderr = append(os.Environ(), "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0"), t.Output()
		output, err := list.Output()
		if err != nil {
			t.Fatalf("%s: %v", system, err)
		}
		checked := map[string]*types.Package{}
		for packages := json.NewDecoder(bytes.NewReader(output)); packages.More(); {
			var p listedPackage
			if err := packages.Decode(&p); err != nil {
				t.Fatal(err)
			}
			if checked[p.ImportPath], err = p.check(checked, arch); err != nil && !p.DepOnly {
				t.Fatalf("%s: %v", system, err)
			}
		}
	}
}

func (p listedPackage) check(checked map[string]*types.Package, arch string) (*types.Package, error) {
	if p.ImportPath == "unsafe" {
		return types.Unsafe, nil
	}
	positions := token.NewFileSet()
	var files []*ast.File
	for _, name := range p.GoFiles {
		file, err := parser.ParseFile(positions, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	config := types.Config{
		IgnoreFuncBodies: p.DepOnly, Sizes: types.SizesFor("gc", arch),
		Importer: importer(func(path string) *types.Package { return checked[cmp.Or(p.ImportMap[path], path)] }),
	}
	return config.Check(p.ImportPath, positions, files, nil)
}
