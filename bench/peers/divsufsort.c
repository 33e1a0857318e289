// Runs Debian's libdivsufsort as a whole process: reads a text, writes its BWT or suffix array.
#include <divsufsort.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void check(int ok, const char *what) {
    if (!ok) {
        perror(what);
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc != 4 || (strcmp(argv[1], "bwt") != 0 && strcmp(argv[1], "sa") != 0)) {
        fprintf(stderr, "usage: %s bwt|sa INPUT OUTPUT\n", argv[0]);
        return 2;
    }
    struct stat info;
    FILE *in = fopen(argv[2], "rb");
    check(in != NULL && stat(argv[2], &info) == 0, argv[2]);
    size_t n = info.st_size;
    if (n >= INT_MAX) {
        fprintf(stderr, "%s: too long for 32-bit positions\n", argv[2]);
        return 1;
    }
    sauchar_t *text = malloc(n + 1);
    saidx_t *sa = malloc((n + 1) * sizeof *sa);
    check(text != NULL && sa != NULL, "malloc");
    check(fread(text, 1, n, in) == n, argv[2]);

    FILE *out = fopen(argv[3], "wb");
    check(out != NULL, argv[3]);
    if (strcmp(argv[1], "bwt") == 0) {
        check(divbwt(text, text, sa, n) >= 0, "divbwt");
        check(fwrite(text, 1, n, out) == n, argv[3]);
    } else {
        check(divsufsort(text, sa, n) == 0, "divsufsort");
        check(fwrite(sa, sizeof *sa, n, out) == n, argv[3]);
    }
    check(fclose(out) == 0, argv[3]);
    return 0;
}
