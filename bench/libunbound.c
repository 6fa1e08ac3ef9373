/* Times ub_resolve_async in a thread, and prints the milliseconds of each repeat.
 * libunbound SERVER ANCHOR answer|nxdomain cold|warm|bare OPEN REPEATS [OPTION: VALUE]...
 * Each line of stdin is a name and its verdict, secure or insecure.
 * A bare run is a cold one with no untimed lookup before it, so that its queries can be counted.
 * SERVER is ADDRESS@PORT to forward to, or the absolute path of root hints to iterate from. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unbound.h>

enum { TXT = 16, IN = 1, PATIENCE_MS = 30000 };

static struct lookup {
  char *name;
  int is_secure;
} *lookups;
static char **options;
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

static void read_lookups(void) {
  char name[256], verdict[16];
  for (int room = 0; scanf("%255s %15s", name, verdict) == 2; count++) {
    if (count == room) lookups = realloc(lookups, (room = 2 * room + 64) * sizeof *lookups);
    require(lookups != NULL, "out of memory");
    lookups[count] = (struct lookup){strdup(name), !strcmp(verdict, "secure")};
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
  for (char **option = options; *option; option += 2) set(context, option[0], option[1]);
  return context;
}

static void on_result(void *argument, int error, struct ub_result *result) {
  const struct lookup *lookup = argument;
  require(!error, "the lookup failed");
  require(!result->bogus, result->why_bogus ? result->why_bogus : "the result is Bogus");
  require(!!result->secure == lookup->is_secure, "the verdict is wrong");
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
      require(!ub_resolve_async(context, lookups[started].name, TXT, IN, &lookups[started],
                                on_result, NULL),
              "the lookup did not start");
    require(poll(&results, 1, PATIENCE_MS) == 1 && !ub_process(context), "no result came");
  }
}

int main(int argc, char **argv) {
  require(argc >= 7 && argc % 2 == 1, "bad usage");
  expects_answer = !strcmp(argv[3], "answer");
  int warm = !strcmp(argv[4], "warm"), open = atoi(argv[5]);
  options = argv + 7;
  read_lookups();
  /* Untimed, so that loading the libraries is not counted. Only a warm run keeps its cache. */
  struct ub_ctx *first = new_context(argv[1], argv[2], open);
  if (strcmp(argv[4], "bare")) look_up(first, 1, 1);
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
