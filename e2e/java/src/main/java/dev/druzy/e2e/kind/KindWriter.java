package dev.druzy.e2e.kind;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;

/**
 * Writes to regions for as long as it runs, and tells over HTTP whether any write was lost or any operation failed.
 * The kind suite runs it in a pod. e2e/README.md lists the routes.
 */
public final class KindWriter {
  private static final String REGION_QUERY = "region=";
  private static final int MAX_PORT = 65535;

  private final Tally tally = new Tally();
  private final Map<String, RegionWriter> writers = new LinkedHashMap<>();

  private KindWriter(ClientCache cache, List<String> regions) {
    regions.forEach(name -> writers.put(name, new RegionWriter(cache, name, tally)));
  }

  public static void main(String[] args) throws IOException {
    List<String> regions = List.of(args).subList(Math.min(3, args.length), args.length);
    if (regions.isEmpty() || Set.copyOf(regions).size() < regions.size() || !isPort(args[1]) || !isPort(args[2])) {
      System.err.println("Usage: [-Dwriter.bind=0.0.0.0] KindWriter LOCATOR_HOST PORT HTTP_PORT REGION...");
      System.exit(2);
    }
    // A writer that has died must not go on answering that all is well.
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
    InetAddress bind = InetAddress.getByName(System.getProperty("writer.bind", "127.0.0.1"));
    ControlPort port = new ControlPort(new InetSocketAddress(bind, Integer.parseInt(args[2])));
    ClientCache cache = new ClientCacheFactory()
        .addPoolLocator(args[0], Integer.parseInt(args[1])).setPdxReadSerialized(true).create();
    KindWriter writer = new KindWriter(cache, regions);
    writer.writers.forEach((name, region) -> new Thread(region, "writer-" + name).start());
    System.out.println("writing to " + regions + ", HTTP on port " + port.number());
    port.serve(writer::answer);
  }

  private static boolean isPort(String text) {
    return text.matches("\\d{1,5}") && Integer.parseInt(text) <= MAX_PORT;
  }

  private ControlPort.Answer answer(String path, String query) {
    Collection<RegionWriter> chosen = writers.values();
    if (query != null) {
      RegionWriter named = query.startsWith(REGION_QUERY) ? writers.get(query.substring(REGION_QUERY.length())) : null;
      if (named == null) {
        return new ControlPort.Answer(400, "the query must be region=NAME, with one of " + writers.keySet());
      }
      chosen = List.of(named);
    }
    switch (path) {
      case "/verify":
        chosen.forEach(RegionWriter::verify);
        return new ControlPort.Answer(200, tally.report());
      case "/pause":
        chosen.forEach(writer -> writer.setPaused(true));
        return new ControlPort.Answer(200, "paused");
      case "/resume":
        chosen.forEach(writer -> writer.setPaused(false));
        return new ControlPort.Answer(200, "resumed");
      case "/forget":
        if (query == null) {
          return new ControlPort.Answer(400, "name the region, as in /forget?region=NAME");
        }
        chosen.forEach(RegionWriter::forget);
        return new ControlPort.Answer(200, "forgotten");
      case "/ready":
        return chosen.stream().allMatch(RegionWriter::hasWritten)
            ? new ControlPort.Answer(200, "ready")
            : new ControlPort.Answer(503, "a region has had no write acknowledged\n" + tally.report());
      default:
        return new ControlPort.Answer(404, "the routes are /verify, /pause, /resume, /forget and /ready");
    }
  }
}
