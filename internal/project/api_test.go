package project

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestTheAPIIsTheRecordedOne(t *testing.T) {
	packages, exports := list(t, "-export", "-deps", "./..."), map[string]string{}
	for _, p := range packages {
		exports[p.ImportPath] = p.Export
	}
	load := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	a := api{seen: map[*types.TypeName]bool{}}
	for _, p := range packages {
		if name := ours(p.ImportPath); name == nil || p.Name == "main" || slices.Contains(strings.Split(name[0], "/"), "internal") {
			continue
		}
		loaded, err := load.Import(p.ImportPath)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range loaded.Scope().Names() {
			if object := loaded.Scope().Lookup(name); object.Exported() {
				a.declare(object)
			}
		}
	}
	testenv.Promises(t, "testdata/api.txt", a.lines)
}

// An api has a line for each thing that another module can use, also through a type of an
// internal package. Names of parameters are no part of it.
type api struct {
	lines []string
	seen  map[*types.TypeName]bool
}

func (a *api) add(parts ...string) { a.lines = append(a.lines, strings.Join(parts, " ")) }

func short(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) }

func (a *api) declare(object types.Object) {
	name := short(object.Pkg()) + "." + object.Name()
	switch o := object.(type) {
	case *types.Const:
		a.add(name, "const", a.spell(o.Type()), "=", o.Val().ExactString())
	case *types.Var:
		a.add(name, "var", a.spell(o.Type()))
	case *types.Func:
		a.add(name, a.spell(o.Type()))
	case *types.TypeName:
		if alias, is := o.Type().(*types.Alias); is {
			a.add(name, "=", a.spell(alias.Rhs()))
		} else {
			a.reach(o.Type())
		}
	}
}

func (a *api) spell(t types.Type) string {
	switch t := t.(type) {
	case *types.Signature:
		var constraints []string
		for parameter := range t.TypeParams().TypeParams() {
			constraints = append(constraints, parameter.String()+" "+a.spell(parameter.Constraint()))
		}
		parameters, results := a.spellAll(t.Params()), strings.Join(a.spellAll(t.Results()), ", ")
		if last := len(parameters) - 1; t.Variadic() {
			parameters[last] = "..." + parameters[last][len("[]"):]
		}
		text := fmt.Sprintf("func[%s](%s) (%s)", strings.Join(constraints, ", "), strings.Join(parameters, ", "), results)
		return strings.TrimSuffix(strings.Replace(text, "func[](", "func(", 1), " ()")
	case *types.Interface:
		if t.NumMethods() > 0 {
			var methods []string
			for method := range t.Methods() {
				methods = append(methods, method.Name()+" "+a.spell(method.Type()))
			}
			return "interface{" + strings.Join(methods, "; ") + "}"
		}
	}
	a.reach(t)
	return types.TypeString(t, short)
}

func (a *api) spellAll(tuple *types.Tuple) (spelled []string) {
	for v := range tuple.Variables() {
		spelled = append(spelled, a.spell(v.Type()))
	}
	return spelled
}

// reach describes the named types of ours that t is made of.
func (a *api) reach(t types.Type) {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if o := t.Origin().Obj(); o.Pkg() != nil && ours(o.Pkg().Path()) != nil && !a.seen[o] {
			a.seen[o] = true
			a.describe(short(o.Pkg())+"."+o.Name(), t.Origin())
		}
		for argument := range t.TypeArgs().Types() {
			a.reach(argument)
		}
	case *types.Signature:
		a.spell(t)
	case interface{ Elem() types.Type }:
		a.reach(t.Elem())
	}
}

func (a *api) describe(name string, t *types.Named) {
	head := a.spell(t) // with its type parameters
	head = name + " type" + head[len(name):]
	if under, is := t.Underlying().(*types.Struct); is {
		a.add(head, "struct")
		a.fields(name, under)
	} else { // an interface is one line, since a further method would break its implementations
		a.add(head, a.spell(t.Underlying()))
	}
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if method.Obj().Exported() {
			a.add(name+"."+method.Obj().Name(), a.spell(method.Type()))
		}
	}
}

func (a *api) fields(name string, s *types.Struct) {
	for i := range s.NumFields() {
		field := s.Field(i)
		if inner, is := field.Type().Underlying().(*types.Struct); is && field.Embedded() && !field.Exported() {
			a.fields(name, inner)
		} else if field.Exported() {
			a.add(name+"."+field.Name(), "field", strings.TrimSpace(fmt.Sprint(a.spell(field.Type()), " ", s.Tag(i))))
		}
	}
}
