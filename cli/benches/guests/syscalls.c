/* Makes one kind of system call many times. The last argument says which. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static long write_bytes(void) {
  long total = 0;
  int fd = open("scratch", O_WRONLY | O_CREAT | O_TRUNC, 0666);
  for (int i = 0; i < 300000; i++) total += write(fd, "x", 1);
  unlink("scratch");
  return total;
}

static void make_files(void) {
  char name[32];
  if (mkdir("files", 0777) != 0) return;
  for (int i = 0; i < 1000; i++) {
    snprintf(name, sizeof name, "files/%d", i);
    close(open(name, O_WRONLY | O_CREAT, 0666));
  }
}

static long open_file(void) {
  long total = 0;
  make_files();
  for (int i = 0; i < 100000; i++) total += close(open("files/7", O_RDONLY)) == 0;
  return total;
}

static long list_files(void) {
  long total = 0;
  make_files();
  for (int i = 0; i < 300; i++) {
    DIR *dir = opendir("files");
    while (readdir(dir)) total++;
    closedir(dir);
  }
  return total;
}

static long copy_file(void) {
  static char buffer[64 << 10];
  long total = 0, count;
  int from = open("gibibyte", O_RDONLY), to = open("scratch", O_WRONLY | O_CREAT | O_TRUNC, 0666);
  while ((count = read(from, buffer, sizeof buffer)) > 0) total += write(to, buffer, count);
  unlink("scratch");
  return total;
}

int main(int argc, char **argv) {
  const char *kind = argv[argc - 1];
  printf("%ld\n", !strcmp(kind, "write")     ? write_bytes()
                  : !strcmp(kind, "open")    ? open_file()
                  : !strcmp(kind, "readdir") ? list_files()
                                             : copy_file());
  return 0;
}
