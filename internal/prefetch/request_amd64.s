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
	MOVQ  list_count(AX), CX
	TESTQ CX, CX
	JZ    done
	CMPB  list_wide(AX), $0
	JNE   wide

narrow:
	MOVL       (SI), BX
	IMULQ      R8, BX
	PREFETCHT0 (DI)(BX*1)
	ADDQ       R9, SI
	DECQ       CX
	JNZ        narrow
	RET

wide:
	MOVQ       (SI), BX
	IMULQ      R8, BX
	PREFETCHT0 (DI)(BX*1)
	ADDQ       R9, SI
	DECQ       CX
	JNZ        wide

done:
	RET
