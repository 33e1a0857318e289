//go:build !noasm

#include "textflag.h"

// LOCATE loads the next row into AX, its line into BX, and its group's planes into R8 to R10.
#define LOCATE \
	MOVQ  (SI), AX         \
	CMPQ  AX, limit+32(FP) \
	JHI   outside          \
	MOVQ  AX, BX           \
	SHRQ  $7, BX           \
	SHLQ  $6, BX           \
	ADDQ  R11, BX          \
	LEAQ  24(BX), CX       \
	BTQ   $6, AX           \
	CMOVQCC BX, CX         \
	MOVQ  16(CX), R8       \
	MOVQ  24(CX), R9       \
	MOVQ  32(CX), R10

// STEP takes that row by the digit in DX, and moves on to the next lane.
#define STEP \
	LEAQ    (DX*4), CX         \
	XORQ    (R14)(CX*8), R8    \
	XORQ    8(R14)(CX*8), R9   \
	XORQ    16(R14)(CX*8), R10 \
	ANDQ    R9, R8             \
	ANDQ    R10, R8            \
	MOVWQZX (BX)(DX*2), BX     \
	POPCNTQ R8, R9             \
	MOVQ    BX, R10            \
	SUBQ    R9, R10            \
	BTQ     $6, AX             \
	CMOVQCC R10, BX            \
	MOVL    AX, CX             \
	ANDL    $63, CX            \
	BZHIQ   CX, R8, R8         \
	POPCNTQ R8, R8             \
	SHRQ    $16, AX            \
	LEAQ    (DX)(AX*8), AX     \
	ADDQ    (R13)(AX*8), BX    \
	ADDQ    R8, BX             \
	MOVQ    BX, (SI)           \
	SHRQ    $1, BX             \
	PREFETCHT0 (R12)(BX*1)     \
	ADDQ    $8, SI             \
	INCQ    DI

TEXT ·advanceBMI2(SB), NOSPLIT, $8-97
	MOVQ lines+0(FP), R11
	MOVQ next+8(FP), R12
	MOVQ pages+16(FP), R13
	MOVQ flips+24(FP), R14
	MOVQ rows_base+40(FP), SI
	MOVQ digits_base+64(FP), DI
	MOVQ digits_len+72(FP), AX
	MOVB $1, ret+96(FP)
	TESTQ AX, AX
	JEQ  done
	ADDQ DI, AX
	MOVQ AX, end-8(SP)
	CMPB read+88(FP), $0
	JEQ  given

own:
	LOCATE
	XORL DX, DX
	BTQ  AX, R10
	ADCL DX, DX
	BTQ  AX, R9
	ADCL DX, DX
	BTQ  AX, R8
	ADCL DX, DX
	MOVB DX, (DI)
	STEP
	CMPQ DI, end-8(SP)
	JNE  own
	RET

given:
	LOCATE
	MOVBLZX (DI), DX
	ANDL    $7, DX
	STEP
	CMPQ DI, end-8(SP)
	JNE  given

done:
	RET

outside:
	MOVB $0, ret+96(FP)
	RET

#define BLEND(offset) \
	MOVQ  offset(SI), R8 \
	MOVQ  offset(DX), R9 \
	PDEPQ AX, R8, R8     \
	PDEPQ BX, R9, R9     \
	ORQ   R9, R8         \
	MOVQ  R8, offset(DI)

TEXT ·blendBMI2(SB), NOSPLIT, $0-32
	MOVQ out+0(FP), DI
	MOVQ ones+8(FP), SI
	MOVQ zeros+16(FP), DX
	MOVQ mask+24(FP), AX
	MOVQ AX, BX
	NOTQ BX
	BLEND(0)
	BLEND(8)
	BLEND(16)
	RET

// DEAL takes the two digits whose lower planes match at the places in BX.
#define DEAL(low, high) \
	ANDNQ   BX, R10, CX       \
	PEXTQ   CX, AX, DX        \
	POPCNTQ CX, CX            \
	MOVQ    DX, low(DI)       \
	MOVQ    CX, low(SI)       \
	ANDQ    R10, BX           \
	PEXTQ   BX, AX, DX        \
	POPCNTQ BX, BX            \
	MOVQ    DX, high(DI)      \
	MOVQ    BX, high(SI)

TEXT ·dealBMI2(SB), NOSPLIT, $0-32
	MOVQ  dealt+0(FP), DI
	MOVQ  counts+8(FP), SI
	MOVQ  digits+16(FP), BX
	MOVQ  word+24(FP), AX
	MOVQ  (BX), R8
	MOVQ  8(BX), R9
	MOVQ  16(BX), R10
	MOVQ  R8, BX
	ORQ   R9, BX
	NOTQ  BX
	DEAL(0, 32)
	ANDNQ R8, R9, BX
	DEAL(8, 40)
	ANDNQ R9, R8, BX
	DEAL(16, 48)
	MOVQ  R8, BX
	ANDQ  R9, BX
	DEAL(24, 56)
	RET
