// Package project holds the tests of the tree as a whole: that imports run one way, that each
// package says its job, and that the exported API is the recorded one.
package project
