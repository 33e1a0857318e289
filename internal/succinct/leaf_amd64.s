//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// COUNT adds the ones of word i to CX, and stores the sum as those before word i+1.
#define COUNT(i) \
	POPCNTQ (8*i)(SI), DX; \
	ADDQ    DX, CX;        \
	MOVQ    CX, (8*i+8)(SP)

// func leafNearHint(p *Parens, k int64) (place, depth int64, word uint64)
TEXT ·leafNearHint(SB), NOSPLIT, $48-40
	MOVQ p+0(FP), DI
	MOVQ k+8(FP), R8
	CMPQ R8, Parens_leaves(DI)
	JAE  fail

	// R9 is the line of the place between two hints.
	MOVQ    R8, AX
	SHRQ    $8, AX
	MOVQ    Parens_hints(DI), SI
	MOVQ    (SI)(AX*8), BX
	MOVQ    8(SI)(AX*8), DX
	SUBQ    BX, DX
	MOVBLZX R8, AX
	IMULQ   AX, DX
	SHRQ    $8, DX
	ADDQ    BX, DX
	MOVQ    $0xAAAAAAAAAAAAAAAB, AX
	MULXQ   AX, AX, R9
	SHRQ    $8, R9
	MOVL    $3, R11                 // tries

try:
	CMPQ R9, (Parens_lines+8)(DI)
	JAE  fail
	MOVQ R9, SI
	SHLQ $6, SI
	ADDQ Parens_lines(DI), SI
	MOVQ R9, R10
	SHRQ $6, R10
	SHLQ $4, R10
	ADDQ Parens_pages(DI), R10

	// AX is the leaf's number in the line.
	MOVQ    R8, AX
	SUBQ    parenPage_leaves(R10), AX
	MOVWLZX parenLine_leaves(SI), BX
	SUBQ    BX, AX
	MOVBLZX (parenLine_upTo+5)(SI), BX
	CMPQ    AX, BX
	JAE     miss

	// BX is its word: the number of the first five counts that are at most AX.
	VMOVD        AX, X0
	VPBROADCASTB X0, X0
	VMOVQ        (parenLine_upTo-2)(SI), X1
	VPMINUB      X0, X1, X0
	VPCMPEQB     X0, X1, X0
	VPMOVMSKB    X0, BX
	ANDL         $0x7C, BX
	POPCNTL      BX, BX
	MOVBLZX      (parenLine_upTo-1)(SI)(BX*1), DX
	CMOVLEQ      BX, DX
	SUBL         DX, AX

	XORL CX, CX
	MOVQ CX, (SP)
	COUNT(0)
	COUNT(1)
	COUNT(2)
	COUNT(3)
	COUNT(4)

	// AX becomes its bit.
	MOVQ   (SI)(BX*8), R12
	MOVL   $1, CX
	SHRXQ  CX, R12, DX
	ANDNQ  R12, DX, DX
	SHLXQ  AX, CX, AX
	PDEPQ  DX, AX, AX
	TZCNTQ AX, AX

	BZHIQ   AX, R12, CX
	POPCNTQ CX, CX
	ADDQ    (SP)(BX*8), CX
	SHLQ    $6, BX
	ADDQ    BX, AX
	MOVWQSX parenLine_excess(SI), DX
	ADDQ    parenPage_excess(R10), DX
	LEAQ    (DX)(CX*2), DX
	SUBQ    AX, DX
	IMUL3Q  $const_parenLineBits, R9, R9
	ADDQ    R9, AX
	MOVQ    AX, place+16(FP)
	MOVQ    DX, depth+24(FP)
	MOVQ    R12, word+32(FP)
	RET

miss:
	SARQ $63, AX
	LEAQ 1(R9)(AX*2), R9
	DECL R11
	JNZ  try

fail:
	MOVQ $0, place+16(FP)
	MOVQ $0, depth+24(FP)
	MOVQ $0, word+32(FP)
	RET
