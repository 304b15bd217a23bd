package dev.druzy.e2e.cluster;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Processes of the binary that DRUZY_BIN names. */
public final class DruzyCluster extends Cluster {
  private final String binary = System.getenv("DRUZY_BIN");
  private final Supplier<Host> hosts;
  private final String peers;

  public DruzyCluster(String label, int locatorCount, int serverCount) {
    this(label, locatorCount, Collections.nCopies(serverCount, ""));
  }

  /** Starts one server for each element of {@code serverFlags}, which has spaces between its words. */
  public DruzyCluster(String label, int locatorCount, List<String> serverFlags) {
    this(label, locatorCount, serverFlags, () -> Host.LOOPBACK);
  }

  public DruzyCluster(String label, int locatorCount, List<String> serverFlags, Supplier<Host> hosts) {
    this(label, locatorCount, "", serverFlags, hosts);
  }

  DruzyCluster(String label, int locatorCount, String locatorFlags, List<String> serverFlags, Supplier<Host> hosts) {
    super("druzy-" + label);
    if (binary == null) {
      throw new IllegalStateException("DRUZY_BIN is not set. Start this through e2e/run.");
    }
    this.hosts = hosts;
    List<Host> locatorHosts = Stream.generate(hosts).limit(locatorCount).toList();
    List<Ports> locatorPorts = Stream.generate(Ports::free).limit(locatorCount).toList();
    peers = IntStream.range(0, locatorCount)
        .mapToObj(index -> locatorHosts.get(index).address() + ":" + locatorPorts.get(index).peer())
        .collect(Collectors.joining(","));
    for (int index = 0; index < locatorCount; index++) {
      locators.add(member("locator", index, locatorHosts.get(index), locatorPorts.get(index), locatorFlags));
    }
    serverFlags.forEach(this::declareServer);
    startMembers();
  }

  private Member declareServer(String flags) {
    Member server = member("server", servers.size(), hosts.get(), Ports.free(), flags);
    servers.add(server);
    return server;
  }

  private Member member(String role, int index, Host host, Ports ports, String flags) {
    String name = role + "-" + index;
    Path data = folder.resolve(name);
    List<String> command = new ArrayList<>(List.of(binary, role, "--name", name, "--dir", data.toString(),
        "--bind-address", host.address(), "--port", "" + ports.client(), "--peer-port", "" + ports.peer(),
        "--http-port", "" + ports.http(), "--locators", peers));
    Stream.of(flags.split(" ")).filter(word -> !word.isEmpty()).forEach(command::add);
    return new Member(name, host, ports, data, command);
  }

  /** Returns once the new server is ready. */
  public Member addServer(String flags) {
    Member server = declareServer(flags);
    server.start();
    server.awaitReady();
    return server;
  }

  /** Starts members that have ended, and returns once every bucket has all its copies again. */
  public void restart(Member... ended) {
    Stream.of(ended).forEach(Member::start);
    Stream.of(ended).forEach(Member::awaitReady);
    awaitRedundancy();
  }

  public Management management() {
    return new Management(locators());
  }

  /** Also changes a region that exists. */
  @Override
  public void createRegion(RegionSpec region) {
    management().apply(region);
  }

  /** Resident memory. */
  @Override
  public long memoryInUse() {
    return servers.stream().mapToLong(server -> server.memory("VmRSS")).sum();
  }

  /** The sum of one member's samples that have all these labels, given as "role=primary". Fails if none has. */
  public static long metric(Member member, String name, String... labels) {
    return Math.round(sample(member, name, labels).orElseThrow(
        () -> new IllegalStateException(member + " has no metric " + name + " " + List.of(labels))));
  }

  private static OptionalDouble sample(Member member, String name, String... labels) {
    return member.call("GET", "/metrics", "").lines()
        .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
        .filter(line -> Stream.of(labels).allMatch(label -> line.contains(label.replace("=", "=\"") + "\"")))
        .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' ') + 1)))
        .reduce(Double::sum);
  }

  /** A metric, summed over the running servers. One that has not counted yet may have no sample. */
  public long total(String name, String... labels) {
    return Math.round(runningServers().mapToDouble(server -> sample(server, name, labels).orElse(0)).sum());
  }

  /** Waits until every running server is ready, and sees every bucket with all its copies. */
  public void awaitRedundancy() {
    Await.until("every bucket has all its copies; see " + folder, () -> runningServers().allMatch(server ->
        metric(server, "druzy_ready") == 1
            && metric(server, "druzy_buckets_without_redundancy") == 0
            && metric(server, "druzy_buckets_unavailable") == 0));
  }

  /** Waits until, besides, no copy or primary moves any more. */
  public void awaitSettled() {
    Await.until("the catalog stops changing", () -> {
      awaitRedundancy();
      long version = catalogVersion();
      Await.sleep(Duration.ofSeconds(2));
      return version == catalogVersion();
    });
  }

  /** Grows whenever a server is counted as down or a primary changes, among other things. */
  public long catalogVersion() {
    return locators.stream().filter(Member::running).mapToLong(locator -> metric(locator, "druzy_catalog_version"))
        .max().orElseThrow();
  }

  private Stream<Member> runningServers() {
    return servers.stream().filter(Member::running);
  }
}
