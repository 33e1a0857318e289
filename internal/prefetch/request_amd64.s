//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// func request(l *list)
TEXT ·request(SB), NOSPLIT, $0-8
	MOVQ  l+0(FP), AX
	MOVQ  list_values(AX), DI
	MOVQ  list_size(AX), R8
	MOVQ  list_offset(AX), BX
	IMULQ R8, BX
	SUBQ  BX, DI
	MOVQ  list_indexes(AX), SI
	MOVQ  list_stride(AX), R9
	MOVQ  list_count(AX), DX
	TESTQ DX, DX
	JZ    done
	MOVQ  list_shift(AX), CX
	CMPB  list_wide(AX), $0
	JNE   wide

narrow:
	MOVL       (SI), BX
	IMULQ      R8, BX
	PREFETCHT0 (DI)(BX*1)
	ADDQ       R9, SI
	DECQ       DX
	JNZ        narrow
	RET

wide:
	MOVQ       (SI), BX
	SHRQ       CX, BX
	IMULQ      R8, BX
	PREFETCHT0 (DI)(BX*1)
	ADDQ       R9, SI
	DECQ       DX
	JNZ        wide

done:
	RET
