package invert_test

import (
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/index/invert"
)

func ExampleBWT() {
	text, err := invert.BWT(context.Background(), []byte("annbaa"), 4, invert.Options{})
	fmt.Println(string(text), err)
	// Output: banana <nil>
}

func ExampleBBWT() {
	text, err := invert.BBWT(context.Background(), []byte("abddbcccccbbbaaabcaa"), invert.Options{})
	fmt.Println(string(text), err)
	// Output: cbbcacbbcadacbadacba <nil>
}

func ExampleMulti() {
	records, err := invert.Multi(context.Background(), []byte("GC$$GGAA"), '$', invert.Options{})
	fmt.Printf("%s %v\n", records, err)
	// Output: [AGG AGC] <nil>
}

func ExampleEBWT() {
	circles := []invert.Circle{{Start: 2, Length: 2}, {Start: 3, Length: 2}, {Start: 1, Length: 3}}
	records, err := invert.EBWT(context.Background(), []byte("babbaaa"), circles, invert.Options{})
	fmt.Printf("%s %v\n", records, err)
	// Output: [ab ab aba] <nil>
}
