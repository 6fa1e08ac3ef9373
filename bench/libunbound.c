/* Times ub_resolve_async in a thread, and prints the milliseconds of each repeat.
 * libunbound SERVER ANCHOR answer|nxdomain cold|warm OPEN REPEATS, with names on stdin.
 * SERVER is ADDRESS@PORT to forward to, or the absolute path of root hints to iterate from. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unbound.h>

enum { TXT = 16, IN = 1, PATIENCE_MS = 30000 };

static char **names;
static int count, finished, expects_answer;

static double now_ms(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "libunbound: %s\n", what);
  exit(1);
}

static void read_names(void) {
  char name[256];
  for (int room = 0; scanf("%255s", name) == 1; names[count++] = strdup(name)) {
    if (count == room) names = realloc(names, (room = 2 * room + 64) * sizeof *names);
    require(names != NULL, "out of memory");
  }
  require(count > 0, "no names");
}

static void set(struct ub_ctx *context, const char *option, const char *value) {
  require(!ub_ctx_set_option(context, option, value), option);
}

static struct ub_ctx *new_context(const char *server, const char *anchor, int open) {
  struct ub_ctx *context = ub_ctx_create();
  require(context && !ub_ctx_async(context, 1), "no context");
  if (server[0] == '/') set(context, "root-hints:", server);
  else require(!ub_ctx_set_fwd(context, server), "bad server");
  require(!ub_ctx_add_ta(context, anchor), "bad anchor");
  set(context, "trust-anchor-signaling:", "no");
  set(context, "qname-minimisation:", "no");
  set(context, "aggressive-nsec:", "yes");
  set(context, "msg-cache-size:", "64m");
  set(context, "rrset-cache-size:", "64m");
  set(context, "neg-cache-size:", "16m");
  /* The library's 16 ports would queue a batch, but more would only slow a lone lookup's start. */
  if (open > 1) set(context, "outgoing-range:", "256");
  return context;
}

static void on_result(void *unused, int error, struct ub_result *result) {
  (void)unused;
  require(!error, "the lookup failed");
  require(result->secure, result->why_bogus ? result->why_bogus : "the result is not Secure");
  require(expects_answer ? result->havedata && !result->data[1] : result->nxdomain,
          "the result is of the wrong kind");
  ub_resolve_free(result);
  finished++;
}

static void look_up(struct ub_ctx *context, int total, int open) {
  struct pollfd results = {.fd = ub_fd(context), .events = POLLIN};
  finished = 0;
  for (int started = 0; finished < total;) {
    for (; started < total && started - finished < open; started++)
      require(!ub_resolve_async(context, names[started], TXT, IN, NULL, on_result, NULL),
              "the lookup did not start");
    require(poll(&results, 1, PATIENCE_MS) == 1 && !ub_process(context), "no result came");
  }
}

int main(int argc, char **argv) {
  require(argc == 7, "bad usage");
  expects_answer = !strcmp(argv[3], "answer");
  int warm = !strcmp(argv[4], "warm"), open = atoi(argv[5]);
  read_names();
  /* Untimed, so that loading the libraries is not counted. Only a warm run keeps its cache. */
  struct ub_ctx *first = new_context(argv[1], argv[2], open);
  look_up(first, 1, 1);
  if (!warm) ub_ctx_delete(first);
  for (int i = atoi(argv[6]); i > 0; i--) {
    double start = now_ms();
    struct ub_ctx *context = warm ? first : new_context(argv[1], argv[2], open);
    look_up(context, count, open);
    printf("%f\n", now_ms() - start);
    if (!warm) ub_ctx_delete(context);
  }
  return 0;
}
