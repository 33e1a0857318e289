//go:build !noasm

#include "textflag.h"

// func prefetch(lines []line, positions []int64, shift uint)
TEXT ·prefetch(SB), NOSPLIT, $0-56
	MOVQ  lines_base+0(FP), DI
	MOVQ  positions_base+24(FP), SI
	MOVQ  positions_len+32(FP), DX
	MOVQ  shift+48(FP), CX
	TESTQ DX, DX
	JZ    done

next:
	MOVQ       (SI), AX
	SHRQ       CX, AX
	SHLQ       $6, AX
	PREFETCHT0 (DI)(AX*1)
	ADDQ       $8, SI
	DECQ       DX
	JNZ        next

done:
	RET
