// Command lostnames prints the incompatible changes to a module's exported names, given its old and its new folder.
//
// The apidiff command checks every dependency from source, anew for each package, which takes minutes here.
// This one reads the types that the compiler has cached.
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: lostnames OLD NEW")
	}
	before, err := load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	after, err := load(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	err = apidiff.ModuleChanges(before, after).TextIncompatible(os.Stdout, false)
	if err != nil {
		log.Fatal(err)
	}
}

// load returns the packages in a folder that another module can import.
func load(dir string) (*apidiff.Module, error) {
	config := &packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}
	loaded, err := packages.Load(config, "./...")
	if err != nil {
		return nil, err
	}
	module := &apidiff.Module{}
	for _, p := range loaded {
		if p.Name == "main" || strings.Contains(p.PkgPath+"/", "/internal/") {
			continue
		}
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		module.Path = p.Module.Path
		module.Packages = append(module.Packages, p.Types)
	}
	if len(module.Packages) == 0 {
		return nil, fmt.Errorf("%s has no package to compare", dir)
	}
	return module, nil
}
