package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// A saved run starts with the name and the version of its format.
const (
	formatName    = "bwtforge-bench"
	formatVersion = 1
)

type savedRun struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	*Results
}

// WriteJSON saves all the results, for Load.
func (r *Results) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(savedRun{formatName, formatVersion, r})
}

// Load reads the results that WriteJSON has saved in a file.
func Load(path string) (*Results, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, extmem.Cause(err))
	}
	defer file.Close()
	results, err := decode(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, extmem.Cause(err))
	}
	return results, nil
}

func decode(r io.Reader) (*Results, error) {
	saved, decoder := savedRun{Results: &Results{}}, json.NewDecoder(r)
	err := decoder.Decode(&saved)
	_, malformed := errors.AsType[*json.SyntaxError](err)
	switch _, unread := errors.AsType[*os.PathError](err); {
	case unread:
		return nil, err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return nil, errors.New("the saved run is damaged: it ends early")
	case malformed:
		return nil, fmt.Errorf("damaged, or not a run that bench --json has saved: %w", err)
	case saved.Format != formatName:
		return nil, errors.New("not a run that bench --json has saved")
	case saved.Version != formatVersion:
		return nil, fmt.Errorf("the saved run has format version %d, and this bwtforge reads version %d", saved.Version, formatVersion)
	case err == nil && decoder.More():
		err = errors.New("something follows its end")
	case err == nil:
		err = saved.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the saved run is damaged: %w", err)
	}
	return saved.Results, nil
}

// check refuses what no run can have given.
func (r *Results) check() error {
	if r.Machine.Threads < 1 || r.Setup.Memory < 0 || slices.Contains(r.Trials, nil) {
		return errors.New("its settings or trials are missing")
	}
	for _, t := range r.Trials {
		var lacks string
		switch {
		case t.Gap != nil:
		case len(t.Samples) == 0:
			lacks = "runs"
		case slices.ContainsFunc(t.Samples, Sample.isImpossible):
			lacks = "valid figures"
		case t.InputBytes < 1 || t.InputChecksum == "":
			lacks = "size or checksum of its input"
		case t.Threads < 1 || t.Budget < 0:
			lacks = "valid settings"
		case !t.isPeer() && len(t.Outputs) == 0:
			lacks = "checksums of its results"
		}
		if lacks != "" {
			return fmt.Errorf("%s on %s has no %s", t.Program, t.Corpus, lacks)
		}
	}
	return nil
}

func (s Sample) isImpossible() bool {
	const century = 100 * 365 * 24 * 3600
	return s.Seconds < 1e-9 || s.Seconds > century || s.Pace < 0 || s.PeakMemory < 0
}
