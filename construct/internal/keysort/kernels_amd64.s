//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// Only the registers from Z16 on are used, which leave no state behind that would slow other code.

// func partitionBlock(items []uint64, limit uint64, spare *[blockItems + 8]uint64) (n int)
//
// Eight items at a time, the lesser are packed to the front, over items that have been read, and
// the greater to spare. Those are copied back at the end.
TEXT ·partitionBlock(SB), NOSPLIT, $0-48
	MOVQ         items_base+0(FP), SI
	MOVQ         items_len+8(FP), CX
	VPBROADCASTQ limit+24(FP), Z16
	MOVQ         spare+32(FP), R8
	MOVQ         SI, DI               // the next lesser
	MOVQ         R8, R9               // the next greater
	MOVQ         $-1, R10
	CMPQ         CX, $8
	JB           rest

eight:
	VMOVDQU64     (SI), Z17
	VPCMPUQ       $2, Z16, Z17, K1    // not above the limit
	KNOTB         K1, K2
	VPCOMPRESSQ.Z Z17, K1, Z18
	VPCOMPRESSQ.Z Z17, K2, Z19
	KMOVB         K1, AX
	POPCNTL       AX, AX
	SHLQ          $3, AX
	VMOVDQU64     Z18, (DI)
	VMOVDQU64     Z19, (R9)
	ADDQ          AX, DI
	SUBQ          AX, R9
	ADDQ          $64, R9
	ADDQ          $64, SI
	SUBQ          $8, CX
	CMPQ          CX, $8
	JAE           eight

rest:
	BZHIQ         CX, R10, AX
	KMOVB         AX, K3
	VMOVDQU64.Z   (SI), K3, Z17
	VPCMPUQ       $2, Z16, Z17, K3, K1
	KANDNB        K3, K1, K2
	VPCOMPRESSQ.Z Z17, K1, Z18
	VPCOMPRESSQ.Z Z17, K2, Z19
	VMOVDQU64     Z18, K3, (DI)
	VMOVDQU64     Z19, (R9)
	KMOVB         K1, AX
	POPCNTL       AX, AX
	LEAQ          (DI)(AX*8), DI
	MOVQ          DI, AX
	SUBQ          items_base+0(FP), AX
	SHRQ          $3, AX
	MOVQ          AX, n+40(FP)
	MOVQ          items_len+8(FP), CX
	SUBQ          AX, CX
	CMPQ          CX, $8
	JB            last

back:
	VMOVDQU64 (R8), Z17
	VMOVDQU64 Z17, (DI)
	ADDQ      $64, R8
	ADDQ      $64, DI
	SUBQ      $8, CX
	CMPQ      CX, $8
	JAE       back

last:
	BZHIQ     CX, R10, AX
	KMOVB     AX, K3
	VMOVDQU64 (R8), Z17
	VMOVDQU64 Z17, K3, (DI)
	RET

// LOAD_EIGHT reads the items from an offset on that the mask in AX has, keeps a copy on the stack,
// and fills the other lanes with the greatest word.
#define LOAD_EIGHT(offset, z) \
	KMOVB      AX, K1;              \
	SHRQ       $8, AX;              \
	VPTERNLOGQ $0xFF, z, z, z;      \
	VMOVDQU64  offset(SI), K1, z;   \
	VMOVDQU64  z, offset(SP)

// PLACE puts item BX in the place that the bits of AX count.
#define PLACE \
	POPCNTL AX, AX;         \
	MOVQ    (SP)(BX*8), DX; \
	MOVQ    DX, (SI)(AX*8); \
	INCQ    BX;             \
	CMPQ    BX, CX

// func sortFewInVectors(items []uint64) (ties uint64)
TEXT ·sortFewInVectors(SB), NOSPLIT, $256-32
	MOVQ  items_base+0(FP), SI
	MOVQ  items_len+8(FP), CX
	MOVQ  $-1, AX
	BZHIQ CX, AX, AX
	MOVQ  AX, R8
	XORQ  BX, BX
	LOAD_EIGHT(0, Z16)
	CMPQ  CX, $8
	JA    more

upToEight:
	VPCMPUQ.BCST $1, (SP)(BX*8), Z16, K1 // below item BX
	KMOVB        K1, AX
	PLACE
	JB           upToEight
	JMP          findTies

more:
	LOAD_EIGHT(64, Z17)
	LOAD_EIGHT(128, Z18)
	LOAD_EIGHT(192, Z19)

upToFew:
	VPBROADCASTQ (SP)(BX*8), Z20
	VPCMPUQ      $1, Z20, Z16, K1
	VPCMPUQ      $1, Z20, Z17, K2
	VPCMPUQ      $1, Z20, Z18, K3
	VPCMPUQ      $1, Z20, Z19, K4
	KUNPCKBW     K1, K2, K1
	KUNPCKBW     K3, K4, K3
	KUNPCKWD     K1, K3, K1
	KMOVD        K1, AX
	PLACE
	JB           upToFew

findTies:
	MOVQ         $~const_numberMask, AX
	VPBROADCASTQ AX, Z20
	SHRQ         $1, R8                  // the items that have a next
	XORQ         BX, BX
	XORQ         DX, DX

eight:
	KMOVB       R8, K1
	VMOVDQU64.Z (SI)(BX*8), K1, Z16
	VPXORQ.Z    8(SI)(BX*8), Z16, K1, Z16
	VPTESTNMQ   Z20, Z16, K1, K2
	KMOVB       K2, AX
	SHLXQ       BX, AX, AX
	ORQ         AX, DX
	ADDQ        $8, BX
	SHRQ        $8, R8
	JNZ         eight
	MOVQ        DX, ties+24(FP)
	RET

// func loadWindows(items []uint64, data []byte, offsets []uint32, head, depth int) (longest int)
TEXT ·loadWindows(SB), NOSPLIT, $0-96
	MOVQ items_base+0(FP), SI
	MOVQ items_len+8(FP), CX
	MOVQ data_base+24(FP), DI
	MOVQ offsets_base+48(FP), R8
	MOVQ depth+80(FP), R9
	MOVQ head+72(FP), R10
	ADDQ R9, R10
	ADDQ DI, R10                 // plus a record's offset, where its window is
	LEAQ ·padding(SB), R11
	XORQ R12, R12

next:
	// Among many items, ask for the offset of one far ahead, and for the record of a nearer one.
	CMPQ       CX, $64
	JBE        load
	MOVL       512(SI), AX
	ANDL       $const_numberMask, AX
	PREFETCHT0 (R8)(AX*4)
	MOVL       256(SI), AX
	ANDL       $const_numberMask, AX
	MOVL       (R8)(AX*4), AX
	PREFETCHT0 (DI)(AX*1)
	PREFETCHT0 7(R10)(AX*1)

load:
	MOVL    (SI), AX
	ANDL    $const_numberMask, AX
	MOVL    (R8)(AX*4), BX
	MOVQ    (R10)(BX*1), DX
	MOVBLZX (DI)(BX*1), BX
	ANDL    $const_MaxKey, BX
	CMPQ    BX, R12
	CMOVQHI BX, R12
	SUBQ    R9, BX
	ANDL    $127, BX
	BSWAPQ  DX
	ORQ     (R11)(BX*8), DX
	ANDQ    $~const_numberMask, DX
	ORQ     AX, DX
	MOVQ    DX, (SI)
	ADDQ    $8, SI
	DECQ    CX
	JNZ     next
	MOVQ    R12, longest+88(FP)
	RET

// func searchInVectors(tree []uint64, data []byte, offsets []uint32, head int, bins []uint16, equal *[BatchRecords + 1]uint16) (n int)
//
// One comparison with eight words chooses a child. The eight words below word i start at word 8i + 8.
TEXT ·searchInVectors(SB), NOSPLIT, $0-120
	MOVQ  tree_base+0(FP), SI
	MOVQ  tree_len+8(FP), R13
	MOVQ  data_base+24(FP), DI
	MOVQ  offsets_base+48(FP), R8
	MOVQ  head+72(FP), R10
	ADDQ  DI, R10
	MOVQ  bins_base+80(FP), R9
	MOVQ  equal+104(FP), R12
	LEAQ  ·padding(SB), R11
	BSRQ  R13, AX
	BTRQ  AX, R13                  // the words before the last level
	XORQ  CX, CX
	JMP   more

next:
	MOVL         (R8)(CX*4), BX
	MOVQ         (R10)(BX*1), DX
	MOVBLZX      (DI)(BX*1), BX
	ANDL         $const_MaxKey, BX
	BSWAPQ       DX
	ORQ          (R11)(BX*8), DX
	VPBROADCASTQ DX, Z16
	MOVQ         $-1, BX           // in words: the one that was chosen

descend:
	LEAQ    8(BX*8), BX
	VPCMPUQ $6, (SI)(BX*8), Z16, K1 // the record's word is above
	KMOVB   K1, AX
	POPCNTL AX, AX
	CMPQ    BX, R13
	LEAQ    (BX)(AX*1), BX
	JB      descend
	MOVW    CX, (R12)
	LEAQ    2(R12), AX
	CMPQ    DX, (SI)(BX*8)
	CMOVQEQ AX, R12
	SUBQ    R13, BX
	MOVW    BX, (R9)(CX*2)
	INCQ    CX

more:
	CMPQ CX, offsets_len+56(FP)
	JB   next
	SUBQ equal+104(FP), R12
	SHRQ $1, R12
	MOVQ R12, n+112(FP)
	RET
