package export

import (
	"context"
	"encoding/binary"
	"math/bits"
)

// writeRLE writes the width of a symbol and of a length as u64, and then both for each run.
// Lengths take as few bytes as the longest needs.
func (j *job) writeRLE(ctx context.Context) error {
	anyLength := uint64(1)
	err := j.eachRun(ctx, "measure runs", j.meter.Part(0, 0.4), func(runs []run) {
		for _, r := range runs {
			anyLength |= r.length
		}
	})
	if err != nil {
		return err
	}
	symbolWidth, lengthWidth := j.build.SymbolWidth, (bits.Len64(anyLength)+7)/8
	j.write(appendWords(nil, uint64(symbolWidth), uint64(lengthWidth)))

	// Each field is stored at its full size, and the next one overwrites the excess.
	buffer := make([]byte, batchSize*(symbolWidth+lengthWidth)+8)
	return j.eachRun(ctx, "write runs", j.meter.Part(0.4, 1), func(runs []run) {
		at := 0
		for _, r := range runs {
			binary.LittleEndian.PutUint32(buffer[at:], r.symbol)
			binary.LittleEndian.PutUint64(buffer[at+symbolWidth:], r.length)
			at += symbolWidth + lengthWidth
		}
		j.write(buffer[:at])
	})
}

func appendWords(data []byte, words ...uint64) []byte {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint64(data, word)
	}
	return data
}
