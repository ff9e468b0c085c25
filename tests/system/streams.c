#define _GNU_SOURCE
#include <stdio.h>
#include <sys/stat.h>

#include "sequence.h"

/// Each has a file of its own, since C does not say when a stream sees another's writes.
static FILE* streams[2];
static const char* const paths[] = {"first", "second"};
/// C wants a seek between reading and writing.
static bool is_writing[2];

static void turn(int which, bool writes) {
  if (is_writing[which] != writes) note(fseek(streams[which], 0, SEEK_CUR), "turn %d", which);
  is_writing[which] = writes;
}

static void write_to(FILE* stream) {
  static char many[5000];
  for (int i = 0; many[sizeof many - 1] == 0; ++i) many[i] = "many 77 words\n"[i % 14];
  const int number = below(1000);
  switch (below(4)) {
    case 0:
      note(fprintf(stream, "%d word%d\n", number, number) < 0, "fprintf");
      break;
    case 1:
      note(fputs("12 34", stream) < 0, "fputs");
      break;
    case 2:
      note(putc_unlocked('7', stream), "putc");
      break;
    default:
      note((long)fwrite(many, 10, number % 500, stream), "fwrite");
  }
}

static void read_from(FILE* stream) {
  static char text[5000];
  int number = 0;
  switch (below(4)) {
    case 0:
      note(fscanf(stream, "%d %8s", &number, text) + 2, "fscanf");  // NOLINT(cert-err34-c)
      note(number, "its number");
      break;
    case 1:
      note(fgets(text, 12, stream) != NULL ? sum_of(text, 1) : 0, "fgets");
      break;
    case 2:
      number = (int)note(getc_unlocked(stream) + 1, "getc") - 1;
      if (number != EOF) note(ungetc(number, stream), "ungetc");
      break;
    default:
      note(sum_of(text, note((long)fread(text, 1, ONE_OF(3, 4500), stream), "fread")), "its bytes");
  }
}

void use_stream(void) {
  static const char* const modes[] = {"r", "w", "a", "r+", "w+", "w+", "a+", "wx"};
  const int which = below(2);
  FILE* stream = streams[which];
  if (stream == NULL) {
    const char* mode = modes[below(sizeof modes / sizeof *modes)];
    streams[which] = fopen(paths[which], mode);
    note(streams[which] != NULL ? fileno(streams[which]) : -1, "fopen %d %s", which, mode);
    return;
  }
  const int choice = below(12);
  struct stat status;
  if (choice == 0) {
    note(fclose(stream), "fclose %d", which);
    streams[which] = NULL;
  } else if (choice == 1) {
    note(fflush(stream), "fflush %d", which);
    note(stat(paths[which], &status) == 0 ? status.st_size : -1, "its size");
  } else if (choice < 4) {
    const int whence = below(3);
    note(fseek(stream, ONE_OF(0, 0, -3), whence), "fseek %d %d", which, whence);
  } else {
    turn(which, choice < 8);
    choice < 8 ? write_to(stream) : read_from(stream);
    note(ftell(stream), "ftell %d", which);
    note(2 * !!feof(stream) + !!ferror(stream), "its flags");
    clearerr(stream);
  }
}

void forget_streams(void) {
  for (int which = 0; which < 2; ++which) {
    if (streams[which] != NULL) fclose(streams[which]);
    streams[which] = NULL;
  }
}
