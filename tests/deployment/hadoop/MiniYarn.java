import java.io.File;
import java.io.FileWriter;
import java.io.IOException;
import java.io.Writer;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/**
 * Runs HDFS and YARN, with one node, on 127.0.0.1 until standard input ends. Their files go to the working folder,
 * which must be on the class path, and the clients' settings to its subfolder conf.
 * Each argument is a setting, as KEY=VALUE.
 */
public class MiniYarn {
  /** Without its native library Hadoop starts chmod for each file, which takes minutes for the packed environment. */
  public static class LocalFiles extends RawLocalFileSystem {
    @Override
    public void setPermission(Path path, FsPermission permission) throws IOException {
      String letters = new FsPermission((short) (permission.toShort() & 0777)).toString();
      Files.setPosixFilePermissions(pathToFile(path).toPath(), PosixFilePermissions.fromString(letters));
    }
  }

  /** The same for Hadoop's other interface to file systems, which is the one that unpacks archives. */
  public static class LocalContext extends DelegateToFileSystem {
    public LocalContext(URI uri, Configuration settings) throws IOException, URISyntaxException {
      super(uri, new LocalFiles(), settings, "file", false);
    }

    @Override
    public int getUriDefaultPort() {
      return -1;
    }
  }

  public static void main(String[] args) throws Exception {
    Configuration local = new Configuration(false);
    local.set("fs.AbstractFileSystem.file.impl", LocalContext.class.getName());
    write(local, "core-site.xml"); // the node makes some configurations of its own, from the class path

    Configuration settings = new YarnConfiguration();
    for (String setting : args) {
      settings.set(setting.split("=", 2)[0], setting.split("=", 2)[1]);
    }
    MiniDFSCluster hdfs = new MiniDFSCluster.Builder(settings, new File("hdfs").getAbsoluteFile()).build();
    MiniYARNCluster yarn = new MiniYARNCluster("yarn", 1, 1, 1);
    yarn.init(settings);
    yarn.start();
    yarn.waitForNodeManagersToConnect(60_000);

    Configuration site = new Configuration(false);
    site.set("fs.defaultFS", "hdfs://127.0.0.1:" + hdfs.getNameNodePort());
    site.set("dfs.replication", "1");
    for (Map.Entry<String, String> entry : yarn.getConfig()) {
      if (entry.getKey().matches("yarn\\.resourcemanager\\..*(address|hostname)")) {
        site.set(entry.getKey(), yarn.getConfig().get(entry.getKey()));
      }
    }
    new File("conf").mkdir();
    write(site, "conf/core-site.xml");
    write(site, "conf/yarn-site.xml");
    System.out.println(site.get("fs.defaultFS"));
    System.in.readAllBytes();
    yarn.stop();
    hdfs.shutdown();
    System.exit(0);
  }

  private static void write(Configuration settings, String name) throws IOException {
    try (Writer file = new FileWriter(name)) {
      settings.writeXml(file);
    }
  }
}
