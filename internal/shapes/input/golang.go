package input

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"go/scanner"
	"go/token"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/workers"
)

// sourceBytes is the memory that tokenising takes for each byte of a file, were all its bytes tokens.
const sourceBytes = 12

// filesAhead is the number of files for each thread that may wait for their turn behind a long one.
const filesAhead = 16

// goWord returns the word of a static token. Keywords and operators sort before literals,
// which gives them small numbers.
func goWord(buffer []byte, kind token.Token, literal string) []byte {
	if kind.IsLiteral() {
		return append(append(buffer[:0], 1), literal...)
	}
	return append(append(buffer[:0], 0), kind.String()...)
}

// A tokeniser encodes Go source. Comments do not count, and neither does layout: the semicolon at
// the end of a line equals a written one, and is left out before a closing bracket and at the end.
type tokeniser struct {
	encoder *shapes.Encoder
	// statics numbers the static tokens of the current text alone.
	statics     Statics
	operators   [token.TILDE + 1]shapes.Symbol
	identifiers map[string]int
	word        []byte

	// places holds two varints for each token: the lines since the one before, and its column.
	places             []byte
	source             []byte
	scanned, lineStart int
}

// A sourceError is a place at which Go source does not tokenise.
type sourceError struct {
	line, column int
	message      string
}

func (e *sourceError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.line, e.column, e.message)
}

// emptied clears a map, unless it has grown so large that clearing it for every file would cost more than a new one.
func emptied[V int | shapes.Symbol](m map[string]V) map[string]V {
	const worthKeeping = 1 << 10
	if m == nil || len(m) > worthKeeping {
		return make(map[string]V, worthKeeping/8)
	}
	clear(m)
	return m
}

func (t *tokeniser) encode(source []byte) ([]shapes.Symbol, error) {
	*t = tokeniser{
		encoder: t.encoder, statics: Statics{Words: t.statics.Words[:0], numbers: emptied(t.statics.numbers)},
		identifiers: emptied(t.identifiers), word: t.word, places: t.places[:0], source: source,
	}
	if at := bytes.IndexByte(source, '\r'); at >= 0 && at < len(source)-1 && bytes.IndexByte(source, '\n') < 0 {
		return nil, &sourceError{1, at + 1, "lines end in a carriage return alone"}
	}
	var failure error
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", 1, len(source))
	s.Init(file, source, func(at token.Position, message string) {
		at = file.PositionFor(file.Pos(at.Offset), false)
		failure = cmp.Or(failure, error(&sourceError{at.Line, at.Column, message}))
	}, 0)
	semicolon := token.NoPos // held back until the next token is known
	for failure == nil {
		at, kind, literal := s.Scan()
		if kind == token.EOF {
			break
		}
		if semicolon.IsValid() && kind != token.RBRACE && kind != token.RPAREN {
			t.put(semicolon, token.SEMICOLON, "")
		}
		if semicolon = token.NoPos; kind == token.SEMICOLON {
			semicolon = at
		} else {
			t.put(at, kind, literal)
		}
	}
	return t.encoder.Finish(), failure
}

func (t *tokeniser) put(at token.Pos, kind token.Token, literal string) {
	switch {
	case kind == token.IDENT:
		number, known := t.identifiers[literal]
		if !known {
			number = len(t.identifiers)
			t.identifiers[literal] = number
		}
		t.encoder.Parameter(number)
	case kind.IsLiteral() || int(kind) >= len(t.operators):
		t.word = goWord(t.word, kind, literal)
		t.encoder.Static(t.statics.Number(t.word))
	default:
		if t.operators[kind] == 0 {
			t.word = goWord(t.word, kind, "")
			t.operators[kind] = t.statics.Number(t.word)
		}
		t.encoder.Static(t.operators[kind])
	}
	offset, lines := int(at)-1, uint64(0)
	for i, c := range t.source[t.scanned:offset] {
		if c == '\n' {
			lines, t.lineStart = lines+1, t.scanned+i+1
		}
	}
	t.scanned = offset
	t.places = binary.AppendUvarint(binary.AppendUvarint(t.places, lines), uint64(offset-t.lineStart))
}

// A Places reads the notes on a record of Go source.
type Places struct {
	Notes []byte

	next, line, column int64
}

// Of returns the line and the column in bytes, both from 1, of the token at an offset.
// Offsets must not fall. It returns zeros if the notes end before.
func (p *Places) Of(offset int64) (line, column int64) {
	for ; p.next <= offset; p.next++ {
		lines, n := binary.Uvarint(p.Notes)
		column, m := binary.Uvarint(p.Notes[max(n, 0):])
		if n <= 0 || m <= 0 {
			return 0, 0
		}
		p.Notes, p.line, p.column = p.Notes[n+m:], p.line+int64(lines), int64(column)
	}
	return p.line + 1, p.column + 1
}

// listGo replaces each directory by the Go files below it, leaving out what the go command does.
func (j *Job) listGo(paths []string) (files []string, largest int64, err error) {
	for _, root := range paths {
		if root == "-" {
			files = append(files, root)
			continue
		}
		info, err := os.Stat(root)
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", shownPath(root), extmem.Cause(err))
		} else if !info.IsDir() {
			files, largest = append(files, root), max(largest, info.Size())
			continue
		}
		before := len(files)
		err = fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
			if err != nil || path == "." {
				return err
			}
			name := entry.Name()
			hidden := name[0] == '.' || name[0] == '_'
			if entry.IsDir() && (hidden || name == "testdata") {
				j.remark("without testdata and hidden directories")
				return fs.SkipDir
			} else if hidden || !strings.HasSuffix(name, ".go") {
				return nil
			}
			path = filepath.Join(root, path)
			if info, err = os.Stat(path); err == nil && !info.IsDir() {
				files, largest = append(files, path), max(largest, info.Size())
			}
			return err
		})
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", root, err)
		} else if len(files) == before {
			return nil, 0, fmt.Errorf("%s: the directory holds no Go source; for other files give --input files", root)
		}
	}
	return files, largest, nil
}

func (j *Job) readSource(path string, into *bytes.Buffer) error {
	source := cmp.Or(j.Stdin, io.Reader(os.Stdin))
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return extmem.Cause(err)
		}
		defer file.Close()
		source = file
	}
	into.Reset()
	_, err := into.ReadFrom(source)
	return extmem.Cause(err)
}

// readGo makes a record of each file. Files are tokenised in parallel.
func (j *Job) readGo(ctx context.Context, paths []string) error {
	files, largest, err := j.listGo(paths)
	if err != nil {
		return err
	}
	each := max(largest, 1) * sourceBytes
	team := make([]struct {
		tokeniser
		source    bytes.Buffer
		distances []shapes.Symbol
	}, max(1, min(int64(min(filesAhead*j.Threads, len(files))), j.Budget.Available()/2/each)))
	if err := j.Budget.Reserve(each * int64(len(team))); err != nil {
		return err
	}
	defer func() { _ = j.Budget.Reserve(-each * int64(len(team))) }()
	for i := range team {
		team[i].encoder = shapes.NewEncoder(nil, j.Linear)
	}
	running := make(chan struct{}, j.Threads)
	return workers.Ordered(ctx, len(team), len(files), func(worker, i int) (err error) {
		running <- struct{}{}
		defer func() { <-running }()
		w := &team[worker]
		if err = j.readSource(files[i], &w.source); err == nil {
			w.distances, err = w.encode(w.source.Bytes())
		}
		if _, bad := errors.AsType[*sourceError](err); bad {
			return fmt.Errorf("%s: %w; it is not Go source in UTF-8, so mend it or leave it out", shownPath(files[i]), err)
		} else if err != nil {
			return fmt.Errorf("%s: %w", shownPath(files[i]), err)
		}
		return nil
	}, func(worker, i int) error {
		w := &team[worker]
		renaming := Renaming{shapes.End}
		for _, word := range w.statics.Words {
			renaming = append(renaming, j.Statics.Number([]byte(word)))
		}
		renaming.Apply(w.distances)
		j.Sink.Note(w.places)
		j.Sink.Record([]byte(filepath.ToSlash(files[i])), w.distances)
		return nil
	})
}
