package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/bench"
	"github.com/bwtforge/bwtforge/bench/corpus"
	"github.com/bwtforge/bwtforge/extmem"
)

func init() { commands = append(commands, (*app).benchCommand) }

type benchFlags struct {
	bench.Options

	peers           []string
	noPeers, list   bool
	benchstat, json string
}

func (a *app) benchCommand() *cobra.Command {
	var f benchFlags
	command := &cobra.Command{
		Use:   "bench [SUITE|JOB...] --corpora DIR",
		Short: "Time bwtforge beside other tools",
		Long: "Time bwtforge beside other tools, each as a whole process, and print the ratios with their targets.\n" +
			"The suites are memory, stream, input and query. --threads is 2 unless given.\n" +
			"Outputs go under --tmp, or else beside the corpora, and are deleted after each run.",
		Example: "  bwtforge bench --list\n" +
			"  bwtforge bench bbwt --corpora corpora --corpus english --runs 1\n" +
			"  bwtforge bench memory --corpora corpora --peer 'mk_bwts=mk_bwts {input} {output}'",
		Args: cobra.ArbitraryArgs,
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			if f.list {
				return bench.WriteJobs(a.stdout, bench.Jobs())
			}
			// Only what the user has set: the defaults that suit this process are not the benchmark's.
			f.Resources = extmem.Resources{Threads: a.threads, Memory: int64(a.memory), TempDir: resources.TempDir}
			f.Select = args
			if err := f.check(); err != nil {
				return usageError{err}
			}
			return a.runBench(ctx, &f)
		}),
	}
	flags := command.Flags()
	flags.BoolVar(&f.list, "list", false, "print the jobs, and run nothing")
	flags.StringVar(&f.Dir, "corpora", "", "`directory` of the corpora, as bench/corpora.sh makes it")
	flags.StringSliceVar(&f.Corpora, "corpus", nil, "run only on the corpora of these `names`")
	flags.StringVar(&f.Binary, "binary", "", "`path` of the bwtforge to measure (default: this one)")
	flags.StringArrayVar(&f.peers, "peer", nil, "a peer's shell command, as `NAME=COMMAND`, with {input}, {output} and so on; repeatable")
	flags.BoolVar(&f.noPeers, "no-peers", false, "skip all peers")
	flags.IntVar(&f.Runs, "runs", bench.DefaultRuns, "runs of each program on each corpus")
	flags.IntVar(&f.PeerRuns, "peer-runs", 0, "fewer runs for the peers (default: as --runs)")
	flags.StringVar(&f.ProfileDir, "profiles", "", "write CPU and heap profiles of our programs under this `directory`, from extra runs")
	flags.StringVar(&f.benchstat, "benchstat", "", "write each run to this `file`, in the form that benchstat reads")
	flags.StringVar(&f.json, "json", "", "write all results to this `file` as JSON")
	command.AddCommand(a.generateCommand())
	return command
}

// check completes the options from the flags.
func (f *benchFlags) check() error {
	if f.Runs < 1 {
		return fmt.Errorf("--runs must be at least 1, got %d", f.Runs)
	}
	if f.Dir == "" {
		return errors.New("name the directory of the corpora with --corpora; bench/corpora.sh makes one")
	}
	f.Peers = map[string]string{}
	for _, peer := range f.peers {
		name, command, found := strings.Cut(peer, "=")
		if !found {
			return fmt.Errorf("--peer %q has no name; write it as NAME=COMMAND", peer)
		}
		f.Peers[name] = command
	}
	if f.noPeers {
		for _, name := range bench.Peers() {
			f.Peers[name] = ""
		}
	}
	return f.Check()
}

func (a *app) runBench(ctx context.Context, f *benchFlags) (err error) {
	if f.Binary == "" {
		if f.Binary, err = os.Executable(); err != nil {
			return fmt.Errorf("cannot find this program: %w; name it with --binary", err)
		}
	}
	// The files are opened first, so that a wrong path does not cost hours of runs.
	benchstat, err := createResultFile(f.benchstat, (*bench.Results).WriteBenchstat)
	if err != nil {
		return err
	}
	defer benchstat.discard()
	json, err := createResultFile(f.json, (*bench.Results).WriteJSON)
	if err != nil {
		return err
	}
	defer json.discard()

	f.Finished = func(t *bench.Trial) {
		if t.Gap != nil {
			a.say(t.Gap.Reason)
			return
		}
		a.say(fmt.Sprintf("%s on %s, run %d: %v", t.Program, t.Corpus, len(t.Samples), t.Samples[len(t.Samples)-1]))
	}
	results, err := bench.Run(ctx, f.Options)
	if results == nil {
		return err
	}
	return errors.Join(err, benchstat.save(results), json.save(results), results.WriteText(a.stdout), results.Err())
}

// A resultFile takes the results of a benchmark in one form. The zero value is for a file that is not wanted.
type resultFile struct {
	file  *extmem.AtomicFile
	write func(*bench.Results, io.Writer) error
}

func createResultFile(path string, write func(*bench.Results, io.Writer) error) (resultFile, error) {
	if path == "" {
		return resultFile{}, nil
	}
	file, err := extmem.CreateAtomic(extmem.OS{}, path)
	return resultFile{file, write}, err
}

func (f resultFile) save(results *bench.Results) error {
	if f.file == nil {
		return nil
	}
	if err := f.write(results, f.file); err != nil {
		return err
	}
	return f.file.Commit(true)
}

func (f resultFile) discard() {
	if f.file != nil {
		_ = f.file.Close() // it only removes a file that was not saved
	}
}

func (a *app) generateCommand() *cobra.Command {
	var o corpus.Options
	command := &cobra.Command{
		Use:   "generate random|repeated|fibonacci|copies|records|patterns --length N",
		Short: "Print a seeded corpus",
		Example: "  bwtforge bench generate fibonacci --length 1000000 >fibonacci\n" +
			"  bwtforge bench generate patterns --from text --length 20 --count 1000 >patterns",
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(ctx context.Context, _ extmem.Resources, args []string) error {
			o.Kind = corpus.Kind(args[0])
			if err := o.Check(); err != nil {
				return usageError{err}
			}
			return corpus.Generate(ctx, a.stdout, o)
		}),
	}
	flags := command.Flags()
	flags.IntVar(&o.Length, "length", 0, "bytes in the text, or in each copy, record or pattern")
	flags.IntVar(&o.Count, "count", 0, "number of copies, records or patterns")
	flags.StringVar(&o.From, "from", "", "`file` that copies, records and patterns are drawn from")
	flags.IntVar(&o.MaxOccurrences, "max-occurrences", 0, "leave out the patterns that occur more often")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of the random numbers")
	return command
}
