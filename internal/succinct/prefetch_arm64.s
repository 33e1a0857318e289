//go:build !noasm

#include "textflag.h"

// func prefetch(lines []line, positions []int64, shift uint)
TEXT ·prefetch(SB), NOSPLIT, $0-56
	MOVD lines_base+0(FP), R0
	MOVD positions_base+24(FP), R1
	MOVD positions_len+32(FP), R2
	MOVD shift+48(FP), R3
	CBZ  R2, done

next:
	MOVD.P 8(R1), R4
	LSR    R3, R4, R4
	ADD    R4<<6, R0, R4
	PRFM   (R4), PLDL1KEEP
	SUB    $1, R2
	CBNZ   R2, next

done:
	RET
