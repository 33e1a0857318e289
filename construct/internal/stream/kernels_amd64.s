//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// The vector kernels take eight symbols at a time, each spread to a word by a byteMove in Z16 and K1.
#define LOAD_SPREAD(pointer) \
	VMOVDQU64 byteMove_from(pointer), Z16; \
	KMOVQ     byteMove_mask(pointer), K1

// ENTER puts the eight bits of a mask into a word from its top, so that the first eight end up lowest.
#define ENTER(k, word) \
	KMOVB k, AX;    \
	ORQ   AX, word; \
	RORQ  $8, word

// func unpackInVectors(symbols *byte, width int, names *byte, size int, spread, pack *byteMove) (starts, unique uint64)
TEXT ·unpackInVectors(SB), NOSPLIT, $0-64
	MOVQ         symbols+0(FP), DI
	MOVQ         width+8(FP), R8
	MOVQ         names+16(FP), SI
	MOVQ         size+24(FP), R9
	MOVQ         spread+32(FP), AX
	LOAD_SPREAD(AX)
	MOVQ         pack+40(FP), AX
	VMOVDQU64    byteMove_from(AX), Z17
	MOVQ         $const_startsCycle, AX
	VPBROADCASTQ AX, Z18
	MOVQ         $const_isUnique, AX
	VPBROADCASTQ AX, Z19
	XORQ         BX, BX
	XORQ         DX, DX
	MOVQ         $8, CX

eight:
	VPERMB.Z  (SI), Z16, K1, Z20
	VPTESTMQ  Z18, Z20, K2
	VPTESTMQ  Z19, Z20, K3
	VPSRLQ    $const_nameFlags, Z20, Z20
	VPERMB    Z20, Z17, Z20
	VMOVDQU64 Z20, (DI)
	ENTER(K2, BX)
	ENTER(K3, DX)
	LEAQ      (SI)(R9*8), SI
	LEAQ      (DI)(R8*8), DI
	DECQ      CX
	JNZ       eight
	MOVQ      BX, starts+48(FP)
	MOVQ      DX, unique+56(FP)
	RET

// func compareInVectors(symbols *byte, width int, spread *byteMove) (less, equal uint64)
TEXT ·compareInVectors(SB), NOSPLIT, $0-40
	MOVQ symbols+0(FP), SI
	MOVQ width+8(FP), R8
	CMPQ R8, $1
	JNE  wide

	VMOVDQU64 (SI), Z20
	VPCMPUB   $1, 1(SI), Z20, K2
	VPCMPUB   $0, 1(SI), Z20, K3
	KMOVQ     K2, less+24(FP)
	KMOVQ     K3, equal+32(FP)
	RET

wide:
	MOVQ spread+16(FP), AX
	LOAD_SPREAD(AX)
	XORQ BX, BX
	XORQ DX, DX
	MOVQ $8, CX

eight:
	VPERMB.Z (SI), Z16, K1, Z20
	VPERMB.Z (SI)(R8*1), Z16, K1, Z21
	VPCMPUQ  $1, Z21, Z20, K2
	VPCMPUQ  $0, Z21, Z20, K3
	ENTER(K2, BX)
	ENTER(K3, DX)
	LEAQ     (SI)(R8*8), SI
	DECQ     CX
	JNZ      eight
	MOVQ     BX, less+24(FP)
	MOVQ     DX, equal+32(FP)
	RET

// func withinInVectors(symbols *byte, width int, spread *byteMove, least, greatest uint64) (found uint64)
TEXT ·withinInVectors(SB), NOSPLIT, $0-48
	MOVQ         symbols+0(FP), SI
	MOVQ         width+8(FP), R8
	MOVQ         spread+16(FP), AX
	LOAD_SPREAD(AX)
	VPBROADCASTQ least+24(FP), Z17
	VPBROADCASTQ greatest+32(FP), Z18
	XORQ         BX, BX
	MOVQ         $8, CX

eight:
	VPERMB.Z (SI), Z16, K1, Z20
	VPCMPUQ  $5, Z17, Z20, K2     // not below the least
	VPCMPUQ  $2, Z18, Z20, K2, K2 // nor above the greatest
	ENTER(K2, BX)
	LEAQ     (SI)(R8*8), SI
	DECQ     CX
	JNZ      eight
	MOVQ     BX, found+40(FP)
	RET

// BITS_FROM loads the bits of a set of the job from the index in AX on. BX holds its byte, and CX its bit there.
#define BITS_FROM(set, to) \
	MOVQ  set(SI), to;        \
	SHRXQ CX, (to)(BX*1), to

// func putKeysByBitOps(j *keyJob, indexes []int32, offsets []uint32) (n int)
TEXT ·putKeysByBitOps(SB), NOSPLIT, $16-64
	MOVQ  j+0(FP), SI
	MOVQ  indexes_base+8(FP), R8
	MOVQ  offsets_base+32(FP), R9
	MOVL  (R9), DI                 // the offset of the record
	MOVQ  keyJob_reach(SI), CX
	MOVQ  $2, AX
	SHLXQ CX, AX, AX
	MOVQ  AX, stop-8(SP)           // the bit after a key's reach
	INCQ  CX
	IMULQ keyJob_width(SI), CX
	MOVQ  CX, full-16(SP)          // where an open key has its tag
	XORQ  R10, R10
	JMP   more

next:
	MOVL  (R8)(R10*4), AX
	MOVL  AX, BX
	SHRL  $3, BX
	MOVL  AX, CX
	ANDL  $7, CX
	BITS_FROM(keyJob_odd, DX)
	TESTB $1, DX
	JNZ   done

	// R11: the symbols of the key. R12: its length.
	BITS_FROM(keyJob_ends, R11)
	BITS_FROM(keyJob_unique, R13)
	ANDQ   $-2, R11
	ORQ    stop-8(SP), R11
	TZCNTQ R11, R11
	XORL   R12, R12
	CMPQ   R11, keyJob_reach(SI)
	SETHI  R12                     // the key is open
	INCQ   R11
	SUBQ   R12, R11

	// DX: the tie.
	MOVL    AX, BX
	SHRL    $6, BX
	MOVL    AX, CX
	NOTL    CX
	MOVQ    keyJob_samples(SI), DX
	SHLXQ   CX, (DX)(BX*8), DX
	POPCNTQ DX, DX
	MOVQ    keyJob_before(SI), CX
	ADDL    (CX)(BX*4), DX
	MOVQ    keyJob_ranks(SI), CX
	MOVQ    (CX)(DX*8), DX

	// A unique name ends the key.
	TZCNTQ  R13, R13
	INCQ    R13
	XORL    CX, CX
	CMPQ    R13, R11
	CMOVQLS R13, R11
	CMOVQLS CX, R12
	CMOVQLS CX, DX
	IMULQ   keyJob_width(SI), R11
	ADDQ    R11, R12

	IMULQ keyJob_width(SI), AX
	ADDQ  keyJob_text(SI), AX
	MOVOU (AX), X0
	MOVOU 16(AX), X1
	SHLQ  $5, DX                   // keysort.LengthBits
	ORQ   R12, DX
	MOVQ  keyJob_data(SI), BX
	ADDQ  DI, BX
	MOVQ  DX, (BX)
	ADDQ  keyJob_head(SI), BX
	MOVOU X0, (BX)
	MOVOU X1, 16(BX)
	ADDQ  full-16(SP), BX
	MOVB  $const_tagOpen, (BX)
	ADDQ  keyJob_fixed(SI), R12
	ADDQ  R12, DI
	INCQ  R10
	MOVL  DI, (R9)(R10*4)

more:
	CMPQ R10, indexes_len+16(FP)
	JB   next

done:
	MOVQ R10, n+56(FP)
	RET

// func numberKeysInVectors(d *distinctKeys, data []byte, offsets []uint32, numbers []uint16) (n int)
//
// It goes through the records three times, so that no load of the last waits for memory.
TEXT ·numberKeysInVectors(SB), NOSPLIT, $0-88
	MOVQ d+0(FP), SI
	MOVQ data_base+8(FP), DI
	MOVQ offsets_base+32(FP), R8
	MOVQ distinctKeys_batch(SI), R9
	MOVQ distinctKeys_homes(SI), R10
	MOVQ distinctKeys_slots(SI), R11
	MOVQ distinctKeys_slots+8(SI), R12
	DECQ R12                           // the mask of a slot
	MOVQ $-1, R13
	XORQ CX, CX

hash:
	MOVL       (R8)(CX*4), AX
	MOVBLZX    (DI)(AX*1), BX
	INCL       BX                 // the head is the length of the key, and one byte itself
	BZHIQ      BX, R13, BX
	KMOVD      BX, K1
	VMOVDQU8.Z (DI)(AX*1), K1, Y16
	VMOVDQU64  Y16, (R9)
	XORL       AX, AX
	CRC32Q     (R9), AX
	CRC32Q     8(R9), AX
	CRC32Q     16(R9), AX
	CRC32Q     24(R9), AX
	ANDL       R12, AX
	MOVL       AX, (R10)(CX*4)
	PREFETCHT0 (R11)(AX*2)
	ADDQ       $32, R9
	INCQ       CX
	CMPQ       CX, offsets_len+40(FP)
	JB         hash

	MOVQ distinctKeys_keys(SI), DI
	SUBQ $32, DI                   // a slot holds 1 plus the number

fetch:
	MOVL       -4(R10)(CX*4), AX
	MOVWLZX    (R11)(AX*2), AX
	SHLQ       $5, AX
	PREFETCHT0 (DI)(AX*1)
	DECQ       CX
	JNZ        fetch

	MOVQ distinctKeys_batch(SI), R9
	MOVQ numbers_base+56(FP), R8
	MOVQ distinctKeys_repeated(SI), R13

next:
	VMOVDQU64 (R9), Y16
	ADDQ      $32, R9
	MOVL      (R10)(CX*4), AX
	INCQ      CX

probe:
	MOVWLZX  (R11)(AX*2), BX
	MOVQ     BX, DX
	SHLQ     $5, DX
	JZ       insert
	VPCMPQ   $4, (DI)(DX*1), Y16, K1 // differs
	KORTESTB K1, K1
	JNZ      collided
	DECL     BX
	MOVW     BX, -2(R8)(CX*2)
	MOVB     $1, (R13)(BX*1)
	CMPQ     CX, offsets_len+40(FP)
	JB       next
	JMP      done

collided:
	INCL AX
	ANDL R12, AX
	JMP  probe

insert:
	MOVQ      distinctKeys_count(SI), BX
	MOVW      BX, -2(R8)(CX*2)
	INCQ      BX
	MOVQ      BX, distinctKeys_count(SI)
	MOVW      BX, (R11)(AX*2)
	MOVQ      BX, DX
	SHLQ      $5, DX
	VMOVDQU64 Y16, (DI)(DX*1)
	CMPQ      BX, distinctKeys_keys+8(SI)
	JEQ       done
	CMPQ      CX, offsets_len+40(FP)
	JB        next

done:
	MOVQ CX, n+80(FP)
	RET

// func placeByBitOps(j *placeJob, records []byte, size int)
TEXT ·placeByBitOps(SB), NOSPLIT, $0-40
	MOVQ j+0(FP), DI
	MOVQ records_base+8(FP), SI
	MOVQ size+32(FP), R8
	ADDQ SI, R8
	MOVQ placeJob_page(DI), R9
	MOVQ placeJob_head(DI), R10
	MOVQ placeJob_fixed(DI), R11
	MOVQ $const_packedSizes, R12
	LEAQ ·shapeRules(SB), R13

next:
	MOVQ    (SI), AX
	MOVL    AX, BX
	ANDL    $const_shapeMask, BX
	CMPL    BX, $const_pageRecord
	JEQ     page
	MOVWLZX (SI)(R10*1), CX
	ADDQ    R11, SI
	MOVQ    (SI), R14
	LEAL    (AX*4), DX
	SHRXQ   DX, R12, DX
	ANDL    $15, DX
	ADDQ    DX, SI
	ANDQ    placeJob_mask(DI), AX
	SHRQ    $const_shapeBits, AX
	SUBQ    placeJob_first(DI), AX
	CMPQ    AX, placeJob_slots+8(DI)
	JAE     more
	SHLQ    $4, AX
	ADDQ    placeJob_slots(DI), AX
	ORQ     R9, CX
	SHLQ    $const_shapeBits, CX
	ORQ     BX, CX
	IMUL3Q  $shapeRule__size, BX, BX
	BSWAPQ  R14
	ANDQ    shapeRule_mask(R13)(BX*1), R14
	ORQ     shapeRule_fill(R13)(BX*1), R14
	PREFETCHT0 (AX)
	MOVQ    R14, phrase_body(AX)
	MOVQ    CX, phrase_place(AX)

more:
	CMPQ SI, R8
	JB   next
	MOVQ R9, placeJob_page(DI)
	RET

page:
	MOVL AX, R9
	SHRL $8, R9
	SHLQ $const_pageBits, R9
	ADDQ $const_pageSize, SI
	JMP  more

// BEFORE sets the mask k for the rows that lie before a mark, by their keys in Z28 and ranks in Z18.
#define BEFORE(key, tie, k) \
	VPCMPUQ $1, tie, Z18, K6;     \
	VPCMPUQ $0, key, Z28, K6, K6; \
	VPCMPUQ $1, key, Z28, k;      \
	KORB    K6, k, k

// func queueInVectors(q *rowQueue, phrases *[queuedPhrases]phrase, rank uint64, pass *passBounds) (others uint8)
TEXT ·queueInVectors(SB), NOSPLIT, $0-33
	MOVQ         q+0(FP), DI
	MOVQ         rowQueue_count(DI), DX
	MOVQ         phrases+8(FP), SI
	LEAQ         ·lanes(SB), AX
	VMOVDQU64    (AX), Z18                   // 0 to 7
	VPADDQ       Z18, Z18, Z16
	VPTERNLOGQ   $0xFF, Z31, Z31, Z31        // all ones, or -1
	VPSUBQ       Z31, Z16, Z17
	VMOVDQU64    (SI), Z19
	VPERMI2Q     64(SI), Z19, Z16            // the bodies
	VPERMI2Q     64(SI), Z19, Z17            // the places
	VPADDQ.BCST  rank+16(FP), Z18, Z18
	MOVQ         pass+24(FP), AX
	VPBROADCASTQ passBounds_fromKey(AX), Z24
	VPBROADCASTQ passBounds_fromTie(AX), Z25
	VPBROADCASTQ passBounds_untilKey(AX), Z26
	VPBROADCASTQ passBounds_untilTie(AX), Z27

	// Z19: the offset of each phrase's last position, or -1. Z20: what ends its keys.
	VPSLLQ       $60, Z17, Z19
	VPSRLQ       $60, Z19, Z19
	VPSRLQ       $const_shapeBits, Z17, Z17  // the first positions
	MOVL         $const_openPhrase, AX
	VPBROADCASTQ AX, Z21
	VPCMPUQ      $6, Z21, Z19, K1            // not plain
	VPCMPUQ      $0, Z21, Z19, K2            // open
	KMOVB        K1, AX
	MOVB         AX, others+32(FP)
	VPADDQ       Z31, Z19, Z19
	VPXORQ       Z19, Z19, K2, Z19
	VMOVDQA64    Z31, K1, Z19
	VPSRLQ       $56, Z31, Z20
	MOVL         $const_tagOpen, AX
	VPBROADCASTQ AX, K2, Z20
	VPXORQ       Z31, Z16, Z16               // so that shifting brings in the padding
	MOVL         $const_longestReach, CX

offset:
	VPCMPQ        $6, Z31, Z19, K1           // the phrase has this offset
	VPSLLQ        $3, Z19, Z21
	VPSLLVQ       Z21, Z16, Z21
	VPXORQ        Z31, Z21, Z21              // the body of the position
	VPSLLQ        $8, Z21, Z28
	VPORQ         Z20, Z28, Z28              // its key
	VPADDQ        Z19, Z17, Z22
	VPSHLDQ       $8, Z21, Z22, Z22          // its row
	BEFORE(Z24, Z25, K2)
	BEFORE(Z26, Z27, K3)
	KANDNB        K1, K2, K1
	KANDB         K3, K1, K1
	VPCOMPRESSQ.Z Z28, K1, Z28
	VPCOMPRESSQ.Z Z22, K1, Z22
	VPCOMPRESSQ.Z Z18, K1, Z23
	VMOVDQU64     Z28, rowQueue_keys(DI)(DX*8)
	VMOVDQU64     Z22, rowQueue_rows(DI)(DX*8)
	VMOVDQU64     Z23, rowQueue_ties(DI)(DX*8)
	KMOVB         K1, AX
	POPCNTL       AX, AX
	ADDQ          AX, DX
	VPADDQ        Z31, Z19, Z19
	DECL          CX
	JNZ           offset
	MOVQ          DX, rowQueue_count(DI)
	RET

// func countByBitOps(into *groups, lo, hi int)
TEXT ·countByBitOps(SB), NOSPLIT, $0-24
	MOVQ   into+0(FP), SI
	MOVQ   lo+8(FP), CX
	MOVQ   hi+16(FP), R8
	MOVQ   groups_rows+8(SI), AX
	SUBQ   CX, AX
	MOVQ   groups_rows(SI), DI
	LEAQ   (DI)(AX*8), DI               // where the row of the queue's first would go
	ADDQ   R8, AX
	MOVQ   AX, groups_rows+8(SI)
	MOVQ   groups_table(SI), R9
	MOVQ   groups_table+8(SI), R10
	DECQ   R10
	SHLQ   $4, R10                      // the mask of a slot's offset
	MOVQ   groups_queue(SI), R11

next:
	MOVQ   rowQueue_keys(R11)(CX*8), DX
	XORL   AX, AX
	CRC32Q DX, AX

probe:
	ANDQ R10, AX
	MOVL group_count(R9)(AX*1), BX
	TESTL BX, BX
	JZ   insert
	CMPQ DX, group_key(R9)(AX*1)
	JEQ  found
	ADDQ $group__size, AX
	JMP  probe

insert:
	MOVQ DX, group_key(R9)(AX*1)
	MOVQ groups_used+8(SI), DX
	INCQ groups_used+8(SI)
	SHLQ $4, DX
	ADDQ groups_used(SI), DX
	MOVQ AX, R12
	SHRQ $4, R12
	MOVQ R12, usedSlot_slot(DX)
	MOVQ rowQueue_ties(R11)(CX*8), R12
	MOVQ R12, usedSlot_tie(DX)

found:
	INCL BX
	MOVL BX, group_count(R9)(AX*1)
	SHLQ $(const_rowBits-4), AX
	ORQ  rowQueue_rows(R11)(CX*8), AX
	MOVQ AX, (DI)(CX*8)
	INCQ CX
	CMPQ CX, R8
	JB   next
	RET
