//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// func scatter(cursors []cursor, first int, b *Batch, listed []uint16) int
TEXT ·scatter(SB), NOSPLIT, $0-72
	MOVQ   first+24(FP), AX
	IMUL3Q $cursor__size, AX, AX
	MOVQ   cursors_base+0(FP), DI
	SUBQ   AX, DI                 // where the cursor of bin 0 would be
	MOVQ   b+32(FP), AX
	MOVQ   Batch_Data(AX), SI
	MOVQ   Batch_Offsets(AX), R8
	MOVQ   Batch_Bins(AX), R9
	MOVQ   listed_base+40(FP), R10
	MOVQ   listed_len+48(FP), R11
	XORQ   CX, CX
	JMP    more

next:
	MOVWLZX    (R10)(CX*2), AX
	MOVWLZX    (R9)(AX*2), BX
	IMUL3Q     $cursor__size, BX, BX
	ADDQ       DI, BX
	MOVL       4(R8)(AX*4), DX
	MOVL       (R8)(AX*4), AX
	SUBQ       AX, DX                 // the size
	CMPQ       DX, $const_Slack
	JA         done
	MOVQ       cursor_used(BX), R12
	ADDQ       R12, DX
	LEAQ       const_Slack(DX), R13
	CMPQ       R13, cursor_block+8(BX)
	JA         done
	ADDQ       cursor_block(BX), R12
	MOVOU      (SI)(AX*1), X0
	MOVOU      16(SI)(AX*1), X1
	PREFETCHT0 96(R12)
	MOVOU      X0, (R12)
	MOVOU      X1, 16(R12)
	MOVQ       DX, cursor_used(BX)
	INCQ       cursor_records(BX)
	INCQ       CX

more:
	CMPQ CX, R11
	JB   next

done:
	MOVQ CX, ret+64(FP)
	RET

// func follow(heads []head, steps []uint16, out []uint64) int
TEXT ·follow(SB), NOSPLIT, $0-80
	MOVQ heads_base+0(FP), SI
	MOVQ steps_base+24(FP), R8
	MOVQ steps_len+32(FP), R9
	MOVQ out_base+48(FP), DI
	XORQ CX, CX
	JMP  more

next:
	MOVWLZX    (R8)(CX*2), BX
	IMUL3Q     $head__size, BX, BX
	ADDQ       SI, BX
	MOVQ       head_at(BX), DX
	CMPQ       DX, head_limit(BX)
	JGE        done
	MOVQ       head_block(BX), R10
	MOVQ       (R10)(DX*1), AX
	PREFETCHT0 64(R10)(DX*1)
	ADDQ       head_width(BX), DX
	MOVQ       DX, head_at(BX)
	ANDQ       head_mask(BX), AX
	ADDQ       head_base(BX), AX
	MOVQ       AX, (DI)(CX*8)
	INCQ       CX

more:
	CMPQ CX, R9
	JB   next

done:
	MOVQ CX, ret+72(FP)
	RET
