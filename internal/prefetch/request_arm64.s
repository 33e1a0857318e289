//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// func request(l *list)
TEXT ·request(SB), NOSPLIT, $0-8
	MOVD  l+0(FP), R0
	MOVD  list_values(R0), R1
	MOVD  list_size(R0), R2
	MOVD  list_offset(R0), R3
	MOVD  list_indexes(R0), R4
	MOVD  list_stride(R0), R5
	MOVD  list_count(R0), R6
	MOVBU list_wide(R0), R7
	MOVD  list_shift(R0), R9
	CBZ   R6, done

next:
	MOVWU (R4), R8
	CBZ   R7, ask
	MOVD  (R4), R8
	LSR   R9, R8

ask:
	SUB  R3, R8
	MUL  R2, R8
	ADD  R1, R8
	PRFM (R8), PLDL1KEEP
	ADD  R5, R4
	SUB  $1, R6
	CBNZ R6, next

done:
	RET
