package dev.druzy.e2e.cluster;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** One locator or server process. It can be started again, with the same name, folder and ports. */
public final class Member {
  private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  // The read ends when this JVM does, however it dies, so no member outlives it.
  private static final String WATCHDOG = "trap '' INT TERM HUP; read -r _; kill -KILL \"$0\"";

  private final String name;
  private final Host host;
  private final Ports ports;
  private final Path folder;
  private final Path log;
  private final List<String> command;
  private Process process;

  Member(String name, Host host, Ports ports, Path folder, List<String> command) {
    this.name = name;
    this.host = host;
    this.ports = ports;
    this.folder = folder;
    this.log = folder.resolveSibling(name + ".log");
    this.command = Stream.concat(host.launcher().stream(), command.stream()).toList();
  }

  public String name() {
    return name;
  }

  public Host host() {
    return host;
  }

  public Ports ports() {
    return ports;
  }

  /** Its working directory, which holds its data. */
  public Path folder() {
    return folder;
  }

  public long pid() {
    return process.pid();
  }

  public boolean running() {
    return process != null && process.isAlive();
  }

  public void start() {
    try {
      Files.createDirectories(folder);
      ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile())
          .redirectErrorStream(true).redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()));
      process = builder.start();
      Process watchdog = new ProcessBuilder("sh", "-c", WATCHDOG, Long.toString(process.pid())).start();
      // Through the handle, which leaves the watchdog's input open until it is dead.
      process.onExit().thenRun(() -> watchdog.toHandle().destroyForcibly());
    } catch (IOException e) {
      throw new UncheckedIOException("Cannot start " + name, e);
    }
  }

  public void awaitReady() {
    Await.until(name + " is ready; see " + log, () -> {
      requireRunning();
      try {
        return http("GET", "/readyz", "").statusCode() == 200;
      } catch (UncheckedIOException notListeningYet) {
        return false;
      }
    });
  }

  public void requireRunning() {
    if (!process.isAlive()) {
      throw new IllegalStateException(name + " exited with status " + process.exitValue() + "; see " + log);
    }
  }

  /** SIGKILL. */
  public void kill() {
    if (process != null) {
      process.destroyForcibly().onExit().join();
    }
  }

  /** SIGKILL for all, before waiting for any. */
  public static void killTogether(Member... members) {
    Stream.of(members).forEach(member -> member.process.destroyForcibly());
    Stream.of(members).forEach(Member::kill);
  }

  /** SIGTERM. Returns the exit status. */
  public int terminate() {
    requireRunning();
    process.toHandle().destroy();
    Await.until(name + " exits on SIGTERM; see " + log, () -> !process.isAlive());
    return process.exitValue();
  }

  public void freeze() {
    signal("STOP");
  }

  public void thaw() {
    signal("CONT");
  }

  private void signal(String signal) {
    requireRunning();
    Commands.run("sh", "-c", "kill -" + signal + " " + process.pid());
  }

  /** User and system time so far: on Linux, utime plus stime from /proc. */
  public Duration cpuTime() {
    requireRunning();
    return process.info().totalCpuDuration().orElseThrow();
  }

  /** A size from /proc/PID/status, such as VmRSS, in bytes. */
  public long memory(String field) {
    try (Stream<String> lines = Files.lines(Path.of("/proc", Long.toString(pid()), "status"))) {
      String line = lines.filter(candidate -> candidate.startsWith(field + ":")).findFirst().orElseThrow();
      return Long.parseLong(line.replaceAll("\\D", "")) * 1024;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** What every run so far has printed. */
  public String log() {
    try {
      return Files.readString(log);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public String url() {
    return "http://" + host.address() + ":" + ports.http();
  }

  public HttpResponse<String> http(String method, String path, String json) {
    HttpRequest request = HttpRequest.newBuilder(URI.create(url() + path)).timeout(Await.LIMIT)
        .header("Content-Type", "application/json").method(method, HttpRequest.BodyPublishers.ofString(json)).build();
    try {
      return HTTP.send(request, HttpResponse.BodyHandlers.ofString());
    } catch (IOException e) {
      throw new UncheckedIOException(method + " " + request.uri(), e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException("Interrupted in " + method + " " + request.uri(), e);
    }
  }

  /** The body of a reply that must be a success. */
  public String call(String method, String path, String json) {
    HttpResponse<String> response = http(method, path, json);
    if (response.statusCode() / 100 != 2) {
      throw new IllegalStateException(
          name + " answered " + method + " " + path + " with " + response.statusCode() + ": " + response.body());
    }
    return response.body();
  }

  @Override
  public String toString() {
    return name;
  }
}
