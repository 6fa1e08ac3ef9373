import org.ietf.jgss.*;

/** Gets a ticket for HTTP at a host with the user's ticket cache, and prints its token. */
public class Ticket {
  public static void main(String[] args) throws GSSException {
    System.setProperty("javax.security.auth.useSubjectCredsOnly", "false");
    GSSManager manager = GSSManager.getInstance();
    Oid kerberos = new Oid("1.2.840.113554.1.2.2");
    GSSName service = manager.createName("HTTP@" + args[0], GSSName.NT_HOSTBASED_SERVICE);
    GSSContext context = manager.createContext(service, kerberos, null, GSSContext.DEFAULT_LIFETIME);
    byte[] token = context.initSecContext(new byte[0], 0, 0);
    System.out.println("Negotiate " + java.util.Base64.getEncoder().encodeToString(token));
  }
}
