package input

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A transcript writes each record as its name and its values.
type transcript struct {
	values  []float32
	records []string
}

func (s *transcript) Note(data []byte) {
	for ; len(data) >= 4; data = data[4:] {
		s.values = append(s.values, math.Float32frombits(binary.LittleEndian.Uint32(data)))
	}
}

func (s *transcript) Record(name []byte, _ []shapes.Symbol) {
	s.records, s.values = append(s.records, fmt.Sprintf("%s%v", name, s.values)), nil
}

func transcribe(text string, o Options) (string, error) {
	var s transcript
	if o.Format != Go {
		o.Rule = shapes.Cartesian
	}
	j := Job{Options: o, Stdin: strings.NewReader(text), Threads: 1, Budget: extmem.NewBudget(1 << 30), Sink: &s}
	err := workers.Guard(func() error {
		_, err := j.Read(context.Background(), []string{"-"})
		return err
	})
	return strings.Join(s.records, " "), err
}

func table(columns ...string) Options { return Options{Format: CSV, Columns: columns} }

func inUTF16(text string) string {
	data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
	return string(data)
}

func TestNumbersAsPeopleSaveThem(t *testing.T) {
	const prices = "Price[1.5 -2 300]"
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{"Date,Price\n2020-01-01,1.5\n2020-01-02,-2\n2020-01-03,3e2\n", table(), prices},
		{"\ufeffPrices, 2020\r\n\r\n\"Date\",\"Price\"\r\n\"a, b\",\"1.5\"\r\n,\r\n\"c\nd\",\u22122\r\ne, +300 \r\n", table("price"), prices},
		{"Oil,\nDate,Price\na,1.5\nb,-2\nc,300", table(), prices},
		{inUTF16("Datum;Price\n01.02.2020;1,5\n02.02.2020;-2\n03.02.2020;3,0E+2\n"), table(), prices},
		{"sep=|\nDate|Price\na|1.5\nb|-2\nc|300\n", table(), prices},
		{"Size\tPrice\n5\"\t1,5\n6\"\t-2\n7\"\t300\n", table(), prices},
		{"Price\n1,5\n-2,0\n300,0\n", table("Price"), prices},
		{"A title\nPrice\n1.5\n-2\n300\n", table(), prices},
		{"Year,Price\n1,\"1,234.5\"\n2,\"1,000,000\"\n3,\"2,000\"\n", table("Price", "1"), "Price[1234.5 1e+06 2000] Year[1 2 3]"},
		{"a;b\nx;1.234,5\ny;1 000\n", table(), "b[1234.5 1000]"},
		{"a;b\nx;1.234\ny;987\n", Options{Format: CSV, Decimal: "comma"}, "b[1234 987]"},
		{"Day,2019,2020\n1,5,6\n2,7,8\n", table("2020"), "2020[6 8]"},
		{"1,5\n2,6\n", Options{Format: CSV, Separator: ",", Columns: []string{"2"}}, "2[5 6]"},
		{"Two motifs\n5 1  2\n\n5, 3,6 ,3,,\n-1,5;2e-1;\"3\"\n.5\t1.\n", Options{Format: Series}, "2[5 1 2] 4[5 3 6 3] 5[-1.5 0.2 3] 6[0.5 1]"},
		{"1,5 2,5\n", Options{Format: Series, Decimal: "comma"}, "1[1.5 2.5]"},
		{strings.Repeat("123456 ", 20000), Options{Format: Series}, fmt.Sprint("1", slices.Repeat([]int{123456}, 20000))},
	} {
		if got, err := transcribe(c.text, c.o); err != nil || got != c.want {
			t.Errorf("%.80q: got %.80s, %v; want %.80s", c.text, got, err, c.want)
		}
	}
}

func TestBadInputNamesItsLineAndCure(t *testing.T) {
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{"d,p\na,1\nb,\nc,2\n", table("p"), `line 3: column "p": the value is empty; fill it in`},
		{"d,p\na,\nb,1\n", table(), `line 2: column "p": the value is empty`},
		{"d,p\na,abc\nb,1\n", table(), `give --column`},
		{"p\n1\n\"\"\n2\n", table(), `line 3: column "p": the value is empty`},
		{"p\nNaN\n1\n", table(), `line 2: column "p": "NaN" stands for a missing value; put a number`},
		{"d,p\na,abc\nb,1\n", table("p"), `line 2: column "p": "abc" is not a number`},
		{"p\nabc\n1\n", table("p"), `line 2: column "p": "abc" is not a number`},
		{"d,p\n1,2\n", table("q"), `line 1: there is no column "q"; choose with --column among "d", "p"`},
		{"d,p\n1,2\n", table(), `"d", "p" hold numbers; choose with --column`},
		{"p,p\n1,2\n", table("p"), `several columns are called "p"`},
		{"1,5\n2,5\n", table(), `line 1: the comma in "1,5" may separate cells or be decimal; give --separator`},
		{"d,p\na,1,5\nb,2,5\n", table("p"), "line 2: it has 3 cells and the table 2 columns"},
		{"d;p\na;1,5\nb;2.5\n", table(), `line 3: column "p": "2.5" does not have the decimal mark ','`},
		{"d;p\na;987\nb;1.234\n", table(), `line 3: column "p": "1.234" may have a decimal mark or a mark between thousands; give --decimal`},
		{"d,p\na,\"1\n", table(), "line 2: a quote is never closed"},
		{"d,p\na,1\nTotal,1\n,\n", table(), `line 3: the last row is labelled "Total"`},
		{"package p\r// a\rvar x\r", Options{Format: Go}, "line 1, column 10: lines end in a carriage return"},
		{"d,p\n", table("p"), "no row of numbers"},
		{"1,2\n3,,4\n", Options{Format: Series}, "line 2: value 2: the value is empty"},
		{"1 2\nx y\n", Options{Format: Series}, `line 2: value 1: "x" is not a number`},
		{"nan 1\n1 2\n", Options{Format: Series}, `line 1: value 1: "nan" stands for a missing value`},
		{"x 1\n1 2\n", Options{Format: Series}, `line 1: value 1: "x" is not a number`},
		{"1,5 2,5\n", Options{Format: Series}, "line 1: both commas and spaces"},
		{"1 0." + strings.Repeat("3", 40), Options{Format: Series}, "more than 34 significant digits"},
		{"1\n2\n", Options{}, "give --input csv"},
		{"package p\n\nvar s = \"open\n", Options{Format: Go}, "line 3, column 9: string literal not terminated; it is not Go source"},
	} {
		if _, err := transcribe(c.text, c.o); !strings.HasPrefix(fmt.Sprint(err), "standard input: ") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestNumbersCompareExactly(t *testing.T) {
	spelling := rapid.StringMatching(`[-+]?[019]{1,17}(\.[019]{0,17})?(e-?[0-9]{1,2})?`)
	rapid.Check(t, func(t *rapid.T) {
		var values [2]shapes.Value
		var exact [2]big.Rat
		first := spelling.Draw(t, "first")
		for i, text := range []string{first, rapid.SampledFrom([]string{spelling.Draw(t, "second"), strings.Replace(first, "9", "1", 1), first}).Draw(t, "which")} {
			n, _, err := parsePlain([]byte(text), '.')
			if _, ok := exact[i].SetString(text); err != nil || !ok {
				t.Fatalf("%s: %v", text, err)
			}
			values[i] = n.value()
		}
		if order := exact[0].Cmp(&exact[1]); values[0].Less(values[1]) != (order < 0) || (values[0] == values[1]) != (order == 0) {
			t.Fatalf("%v and %v compare as %v", &exact[0], &exact[1], values)
		}
	})
}

func TestGoPatternsIgnoreNamesAndLayout(t *testing.T) {
	words := NewDictionary([]string{"\x00if", "\x00{", "\x00}", "\x00;", "\x00++", "\x00<", "\x011"})
	parse := func(code string) []shapes.Symbol {
		return slices.Clone(workers.Must(NewParser(Options{Format: Go}, words).Parse([]byte(code))))
	}
	want := parse("if a < 1 { a++; b++ }")
	if got := parse("if x<1 { // note\n\tx++\n\ty++\n}\n"); !slices.Equal(got, want) || slices.Contains(want, shapes.Absent) {
		t.Errorf("got %v, want %v", got, want)
	}
	for _, other := range []string{"if a < 1 { a++; a++ }", "if a < 2 { a++; b++ }"} {
		if slices.Equal(parse(other), want) {
			t.Errorf("%s matches", other)
		}
	}
}

func TestParameterSets(t *testing.T) {
	for _, c := range []struct {
		o    Options
		want string
	}{
		{Options{Parameters: `x-z_y\x01-`}, "[1 45 95 120 121 122]"},
		{Options{Parameters: "4294967294-4294967295, 7", Format: "u32"}, "[7 4294967294 4294967295]"},
		{Options{Parameters: "z-a"}, "[]"}, {Options{Parameters: "é"}, "[]"}, {Options{Parameters: "70000", Format: "u16"}, "[]"},
	} {
		if got := fmt.Sprint(slices.Collect(c.o.ParameterSet().All())); got != c.want || (c.o.Check() != nil) != (got == "[]") {
			t.Errorf("%q: got %s, %v", c.o.Parameters, got, c.o.Check())
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("t\n\"a\";b\n1,5;-2e3\n", uint8(0))
	f.Add("1, 2,3\n4;5\n", uint8(2))
	f.Add("package p; var s = `a`", uint8(3))
	f.Fuzz(func(t *testing.T, text string, format uint8) {
		_, err := transcribe(text, []Options{table(), table("b"), {Format: Series}, {Format: Go}}[format%4])
		if err != nil && !strings.HasPrefix(err.Error(), "standard input") {
			t.Fatal(testenv.Explain(err))
		}
	})
}
