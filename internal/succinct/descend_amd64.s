//go:build !noasm

#include "textflag.h"

// Both kernels keep:
//
//	SI   the next descent       DI   the end of deeper     R8   positions     R10  lines
//	BX   the descent            R14  its place             CX   its position
//	DX   its line               R11  its planes            AX   all ones in the line's first half
//	R9   its digit              R12  the places of its half that hold another digit
//
// The descents end at 0(SP).

// AHEAD is how many bytes of descents lie between a prefetch and its use.
#define AHEAD 256

// PREFETCH asks for the line of the descent at AX.
#define PREFETCH \
	MOVWLZX    (AX), BX       \
	MOVQ       (R8)(BX*8), BX \
	SHRQ       $7, BX         \
	SHLQ       $6, BX         \
	PREFETCHT0 (R10)(BX*1)

// BEGIN takes the arguments, and asks for the first lines.
#define BEGIN \
	MOVQ deeper_base+0(FP), DI     \
	MOVQ descents_base+24(FP), SI  \
	MOVQ descents_len+32(FP), DX   \
	MOVQ positions_base+72(FP), R8 \
	MOVQ lines_base+96(FP), R10    \
	LEAQ (SI)(DX*8), DX            \
	MOVQ DX, 0(SP)                 \
	LEAQ AHEAD(SI), CX             \
	CMPQ CX, DX                    \
	CMOVQHI DX, CX                 \
	MOVQ SI, AX                    \
	CMPQ SI, DX                    \
	JEQ  done                      \
warm:                              \
	PREFETCH                       \
	ADDQ $8, AX                    \
	CMPQ AX, CX                    \
	JCS  warm

// LOAD finds the planes of the next descent.
#define LOAD \
	LEAQ    AHEAD(SI), AX      \
	CMPQ    AX, 0(SP)          \
	JCC     asked              \
	PREFETCH                   \
asked:                         \
	MOVQ    (SI), BX           \
	MOVWLZX BX, R14            \
	MOVQ    (R8)(R14*8), CX    \
	CMPQ    CX, limit+168(FP)  \
	JCC     outside            \
	MOVQ    CX, DX             \
	SHRQ    $7, DX             \
	SHLQ    $6, DX             \
	ADDQ    R10, DX            \
	MOVQ    CX, AX             \
	SHRQ    $6, AX             \
	ANDL    $1, AX             \
	LEAQ    (AX)(AX*2), R11    \
	LEAQ    16(DX)(R11*8), R11 \
	DECQ    AX

// RANK stores the position in the child, and leaves the edge's next in BX.
#define RANK \
	MOVQ    $-1, R13               \
	SHLXQ   CX, R13, R13           \
	XORQ    AX, R13                \
	ORQ     R13, R12               \
	NOTQ    R12                    \
	POPCNTQ R12, R12               \
	XORQ    AX, R12                \
	SUBQ    AX, R12                \
	MOVWLZX (DX)(R9*2), DX         \
	SHRQ    $16, CX                \
	SHLQ    $6, CX                 \
	ADDQ    pages_base+120(FP), CX \
	ADDQ    (CX)(R9*8), DX         \
	SHRQ    $16, BX                \
	ADDQ    R9, BX                 \
	CMPQ    BX, edges_len+152(FP)  \
	JCC     outside                \
	SHLQ    $4, BX                 \
	ADDQ    edges_base+144(FP), BX \
	ADDQ    (BX), DX               \
	ADDQ    R12, DX                \
	MOVQ    DX, (R8)(R14*8)        \
	MOVQ    8(BX), BX

// KEEP appends the descent to deeper unless it is at a leaf, and goes on to the next.
#define KEEP \
	MOVQ BX, AX          \
	SHLQ $16, AX         \
	ORQ  R14, AX         \
	MOVQ AX, (DI)        \
	SARQ $63, BX         \
	LEAQ 8(DI)(BX*8), DI \
	ADDQ $8, SI          \
	CMPQ SI, 0(SP)       \
	JCS  next

// READ shifts the position's bit of a plane into the digit, and adds where the plane differs from it.
#define READ(plane) \
	MOVQ (plane*8)(R11), R13 \
	XORL R15, R15            \
	BTQ  CX, R13             \
	SBBQ R15, R15            \
	ADCL R9, R9              \
	XORQ R15, R13            \
	ORQ  R13, R12

// COMPARE adds where a plane differs from the digit's bit.
#define COMPARE(plane) \
	RORXQ $(plane+1), R9, R13 \
	SARQ  $63, R13            \
	XORQ  (plane*8)(R11), R13 \
	ORQ   R13, R12

// func followDigits(deeper, descents []descent, letters []uint32, positions []int64, lines []digitLine, pages [][8]int64, edges []edge, limit int) int
TEXT ·followDigits(SB), NOSPLIT, $8-184
	BEGIN

next:
	LOAD
	XORL R9, R9
	XORL R12, R12
	READ(2)
	READ(1)
	READ(0)
	RANK
	MOVQ letters_base+48(FP), CX
	MOVL BX, AX
	NOTL AX
	MOVL AX, (CX)(R14*4)
	KEEP

done:
	SUBQ deeper_base+0(FP), DI
	SHRQ $3, DI
	MOVQ DI, ret+176(FP)
	RET

outside:
	MOVQ $-1, ret+176(FP)
	RET

// func followPaths(deeper, descents []descent, letters []uint32, positions []int64, lines []digitLine, pages [][8]int64, edges []edge, limit int, paths []uint64, shift int) int
TEXT ·followPaths(SB), NOSPLIT, $8-216
	MOVQ shift+200(FP), R15
	BEGIN

next:
	LOAD
	MOVQ  letters_base+48(FP), R9
	MOVL  (R9)(R14*4), R9
	CMPQ  R9, paths_len+184(FP)
	JCC   outside
	MOVQ  paths_base+176(FP), R13
	SHRXQ R15, (R13)(R9*8), R9
	ANDL  $7, R9
	XORL  R12, R12
	COMPARE(0)
	COMPARE(1)
	COMPARE(2)
	RANK
	KEEP

done:
	SUBQ deeper_base+0(FP), DI
	SHRQ $3, DI
	MOVQ DI, ret+208(FP)
	RET

outside:
	MOVQ $-1, ret+208(FP)
	RET
